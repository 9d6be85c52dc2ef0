/* The web console's files. They hold no data, so they need no token. */
#include <string.h>

#include "admin/routes/route.h"
#include "base/util/memory.h"

static const struct file {
	const char *name, *type;
	const unsigned char *text;
} files[] = {
#include "admin/console/files.inc"
};

/* With Trusted Types and no policy, the browser refuses to parse any string as markup. */
static const char policy[] =
	"default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; "
	"media-src blob:; connect-src 'self'; base-uri 'none'; form-action 'none'; "
	"frame-ancestors 'none'; require-trusted-types-for 'script'; trusted-types 'none'";

static void respond_file(struct http_request *request, const char *name)
{
	for (const struct file *file = files; file < files + COUNT_OF(files); file++) {
		if (strcmp(file->name, name) != 0)
			continue;
		http_respond(request, 200, file->type, mem_strdup((const char *)file->text));
		http_add_header(request, "Content-Security-Policy", policy);
		http_add_header(request, "Referrer-Policy", "no-referrer");
		return;
	}
	http_respond_problem(request, 404, NULL, "the console has no such file");
}

void read_console(const struct api_call *call)
{
	respond_file(call->request, "index.html");
}

void read_console_file(const struct api_call *call)
{
	respond_file(call->request, call->arguments[0]);
}
