#include "admin/token.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "base/encoding.h"
#include "base/memory.h"
#include "base/random.h"
#include "base/text.h"

enum {
	RANDOM_TOKEN_SIZE = 41
};

/* By way of a temporary file, so that a crash cannot leave an empty one. */
static bool create(const char *path, char token[TOKEN_SIZE])
{
	char *temporary = mem_printf("%s.XXXXXX", path);
	int fd = mkostemp(temporary, O_CLOEXEC);
	bool ok = fd >= 0 && dprintf(fd, "%s\n", random_token(token, RANDOM_TOKEN_SIZE)) > 0 &&
		  fsync(fd) == 0 && rename(temporary, path) == 0;
	int cause = errno;

	if (fd >= 0) {
		close(fd);
		unlink(temporary);
	}
	free(temporary);
	errno = cause;
	return ok;
}

static bool read_first_line(FILE *file, char token[TOKEN_SIZE])
{
	char start[4 * TOKEN_SIZE];
	struct buffer text = { 0 };

	buffer_append(&text, start, fread(start, 1, sizeof(start), file));

	bool ok = encoding_to_utf8(&text, &(struct error){ "" }) && text.length;
	if (ok) {
		text.data[strcspn(text.data, "\n")] = '\0';
		ok = text_copy(token, TOKEN_SIZE, text_trim(text.data));
	}
	buffer_free(&text);
	return ok;
}

bool token_from_file(const char *path, char token[TOKEN_SIZE], struct error *error)
{
	FILE *file = fopen(path, "re");

	if (!file)
		return (errno == ENOENT && create(path, token)) ||
		       fail(error, "http.token_file: %s: %s", path, strerror(errno));

	bool ok = read_first_line(file, token) && strlen(token) >= TOKEN_LEAST;
	fclose(file);
	return ok ||
	       fail(error, "http.token_file: %s must start with a line of %d to %d characters",
		    path, TOKEN_LEAST, TOKEN_SIZE - 1);
}

const char *token_in(const char *authorization)
{
	const char *given = authorization ? text_after(authorization, "Bearer ") : NULL;

	return given ? given + strspn(given, " ") : NULL;
}

enum access token_access(const struct tokens *tokens, const char *given)
{
	bool full = text_is_secret(given, tokens->full);
	bool read = tokens->read[0] && text_is_secret(given, tokens->read);

	if (full)
		return ACCESS_FULL;
	return read ? ACCESS_READ : ACCESS_NONE;
}
