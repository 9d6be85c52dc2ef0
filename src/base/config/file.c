#include "base/config/file.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <unistd.h>

#include "base/format/encoding.h"
#include "base/util/memory.h"
#include "base/util/text.h"

enum {
	LINE_FILE_MAX = 1 << 20
};

bool file_read(const char *path, size_t most, struct buffer *bytes, struct error *error)
{
	char block[4096];
	ssize_t got = 0;
	/* Without O_NONBLOCK, opening a named pipe would wait for a writer for ever. */
	int fd = open(path, O_RDONLY | O_NONBLOCK | O_CLOEXEC);

	if (fd < 0)
		return fail(error, "%s", strerror(errno));
	fcntl(fd, F_SETFL, 0);
	buffer_append(bytes, "", 0);
	while (bytes->length <= most && (got = read(fd, block, sizeof(block))) > 0)
		buffer_append(bytes, block, (size_t)got);

	bool ok = got >= 0 || fail(error, "%s", strerror(errno));

	explicit_bzero(block, sizeof(block));
	close(fd);
	return ok && (bytes->length <= most || fail(error, "larger than %zu bytes", most));
}

char *file_first_line(const char *path, struct error *error)
{
	struct buffer text = { 0 };
	char *line = NULL;

	if (file_read(path, LINE_FILE_MAX, &text, error) && encoding_to_utf8(&text, error)) {
		text.data[strcspn(text.data, "\n")] = '\0';
		line = mem_strdup(text_trim(text.data));
	}
	buffer_free(&text);
	return line;
}
