#include "admin/http/token.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "base/config/file.h"
#include "base/util/memory.h"
#include "base/util/random.h"
#include "base/util/text.h"

enum {
	RANDOM_TOKEN_SIZE = 41
};

/* Those of issued tokens follow. */
enum {
	SERIAL_MAIN = 1,
	SERIAL_READ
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

static bool read_token(const char *path, char token[TOKEN_SIZE], struct error *error)
{
	char *line = file_first_line(path, error);
	bool ok = line && ((text_copy(token, TOKEN_SIZE, line) && strlen(token) >= TOKEN_LEAST) ||
			   fail(error, "must start with a line of %d to %d characters", TOKEN_LEAST,
				TOKEN_SIZE - 1));

	free(line);
	return ok;
}

bool token_from_file(const char *path, char token[TOKEN_SIZE], struct error *error)
{
	bool ok;

	if (access(path, F_OK) < 0 && errno == ENOENT)
		ok = create(path, token) || fail(error, "%s", strerror(errno));
	else
		ok = read_token(path, token, error);
	return ok || fail_at(error, "http.token_file: %s", path);
}

const char *token_in(const char *authorization)
{
	const char *given = authorization ? text_after(authorization, "Bearer ") : NULL;

	return given ? given + strspn(given, " ") : NULL;
}

struct bearer token_bearer(const struct tokens *tokens, const struct issued_tokens *issued,
			   const char *given)
{
	bool full = text_is_secret(given, tokens->full);
	bool read = tokens->read[0] && text_is_secret(given, tokens->read);

	if (full)
		return (struct bearer){ SERIAL_MAIN, "main", .is_main = true };
	if (read)
		return (struct bearer){ SERIAL_READ, "read", .read_only = true };

	const struct issued_token *token = issued_token_match(issued, given);

	if (!token)
		return (struct bearer){ 0 };
	return (struct bearer){ SERIAL_READ + token->serial, token->id, token->grant.tenant,
				token->grant.read_only };
}
