#include "app/process.h"

#include <signal.h>
#include <stdio.h>
#include <sys/resource.h>

#include "base/log.h"
#include "base/memory.h"
#include "base/metric.h"

static void *load_settings(const struct program *program, const struct settings_source *source,
			   struct error *error)
{
	void *settings = mem_zalloc(program->settings_size);

	if (settings_load(program->settings, program->setting_count, source, settings, error) &&
	    program->check_together(settings, error))
		return settings;
	free(settings);
	return NULL;
}

void *program_reload_settings(const struct program *program, const struct invocation *invocation)
{
	struct error error;
	void *settings = load_settings(program, &invocation->line.source, &error);

	if (settings)
		log_info(NULL, "settings reloaded");
	else
		log_warning(NULL, "settings not reloaded: %s", error.text);
	return settings;
}

/* Each caller takes two descriptors. */
static void raise_descriptor_limit(void)
{
	struct rlimit limit;

	if (getrlimit(RLIMIT_NOFILE, &limit) == 0)
		setrlimit(RLIMIT_NOFILE, &(struct rlimit){ limit.rlim_max, limit.rlim_max });
}

static bool run(const struct lifecycle *lifecycle)
{
	struct watch signals[3] = { 0 };
	struct error error;

	signal(SIGPIPE, SIG_IGN);
	signal(SIGXFSZ, SIG_IGN);
	raise_descriptor_limit();
	loop_open();
	watch_signal(&signals[0], SIGTERM, lifecycle->terminate, lifecycle->arg);
	watch_signal(&signals[1], SIGINT, lifecycle->interrupt, lifecycle->arg);
	watch_signal(&signals[2], SIGHUP, lifecycle->hang_up, lifecycle->arg);

	bool ok = lifecycle->start(lifecycle->arg, &error);
	if (ok) {
		loop_run();
		log_info(NULL, "stopped");
	} else {
		log_error(NULL, "%s", error.text);
	}
	lifecycle->finish(lifecycle->arg);
	for (size_t i = 0; i < COUNT_OF(signals); i++)
		watch_stop(&signals[i]);
	loop_close();
	return metrics_nothing_left() && ok;
}

int program_main(const struct program *program, const struct lifecycle *lifecycle, int argc,
		 char **argv, struct invocation *invocation)
{
	struct error error;
	int status = EXIT_SUCCESS;

	command_line_read(&invocation->line, program, argc, argv);
	invocation->settings = load_settings(program, &invocation->line.source, &error);
	if (!invocation->settings) {
		fprintf(stderr, "%s: %s\n", program->name, error.text);
		status = EXIT_USAGE;
	} else if (invocation->line.check) {
		puts("The settings are valid.");
	} else if (!run(lifecycle)) {
		status = EXIT_FAILURE;
	}
	free(invocation->settings);
	command_line_clear(&invocation->line);
	return status;
}
