#include "mrfp/local.h"

#include "base/util/text.h"
#include "media/engine.h"

static void *local_open(const struct plenum_mrfp_host *host, const void *options, char *error,
			size_t error_size)
{
	struct error cause;
	struct engine *engine = engine_open(options, host, &cause);

	if (!engine)
		text_copy(error, error_size, cause.text);
	return engine;
}

static void local_close(void *instance)
{
	engine_close(instance);
}

static bool local_ready(void *instance)
{
	return engine_has_room(instance);
}

static void local_submit(void *instance, const struct plenum_command *command,
			 plenum_reply_fn *done, void *arg)
{
	engine_submit(instance, command, NULL, done, arg);
}

static void local_list(void *instance, plenum_mrfp_fn *each, void *arg)
{
	struct plenum_mrfp mrfp = { "local" };

	engine_count(instance, &mrfp.contexts, &mrfp.terminations);
	each(arg, &mrfp);
}

const struct plenum_mrfp_driver local_driver = {
	.version = PLENUM_MRFP_VERSION,
	.name = "local",
	.open = local_open,
	.close = local_close,
	.ready = local_ready,
	.submit = local_submit,
	.list = local_list,
	.features = PLENUM_FEATURES_ALL | PLENUM_FEATURE_VIDEO | PLENUM_FEATURE_KEYING |
		    PLENUM_FEATURE_AGC,
};
