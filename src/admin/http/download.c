#include "admin/http/download.h"

#include <inttypes.h>
#include <microhttpd.h>
#include <stdio.h>
#include <string.h>
#include <sys/param.h>
#include <unistd.h>

#include "admin/http/disk.h"
#include "base/util/memory.h"
#include "base/util/text.h"

enum {
	BLOCK_SIZE = 64 * 1024,
	RANGE_TEXT_SIZE = 80,
};

struct range {
	uint64_t start, end; /* the end is not in it */
};

/* Its connection is suspended while it is `reading`, and so cannot end. */
struct download {
	struct http_request *request;
	int file;
	struct range left; /* to be read */
	bool reading, failed;
	size_t length, sent; /* of the block */
	char block[BLOCK_SIZE];
};

static void read_block(void *arg)
{
	struct download *download = arg;
	ssize_t count = pread(download->file, download->block,
			      MIN(BLOCK_SIZE, download->left.end - download->left.start),
			      (off_t)download->left.start);

	download->failed = count <= 0;
	download->length = download->failed ? 0 : (size_t)count;
	download->sent = 0;
	download->left.start += download->length;
}

static void on_block(void *arg)
{
	struct download *download = arg;

	download->reading = false;
	http_resume(download->request);
}

static ssize_t on_read(void *arg, uint64_t position, char *out, size_t room)
{
	struct download *download = arg;

	if (!download->reading && !download->failed && download->sent == download->length) {
		download->reading = true;
		disk_run(DISK_FILES, read_block, on_block, download);
		if (download->reading)
			http_suspend(download->request);
	}
	if (download->reading)
		return 0;
	if (download->failed)
		return MHD_CONTENT_READER_END_WITH_ERROR;

	size_t count = MIN(room, download->length - download->sent);
	memcpy(out, download->block + download->sent, count);
	download->sent += count;
	return (ssize_t)count;
}

static void close_file(void *arg)
{
	const struct download *download = arg;

	close(download->file);
}

/* Closing a file that has been deleted meanwhile frees its blocks, which takes time. */
static void download_free(void *arg)
{
	disk_run(DISK_FILES, close_file, free, arg);
}

/* Fails on anything but one range of bytes. The whole file answers that, as RFC 9110 allows. */
static bool parse_range(const char *header, uint64_t size, struct range *range)
{
	const char *given = text_after(header, "bytes=");
	char text[RANGE_TEXT_SIZE];
	uint64_t first, last = INT64_MAX;

	if (!given || !text_copy(text, sizeof(text), given) || !strchr(text, '-'))
		return false;

	char *second = text;
	strsep(&second, "-");
	if (second[0] && !text_to_number(second, INT64_MAX, &last))
		return false;
	if (!text[0] && second[0])
		*range = (struct range){ size - MIN(last, size), size };
	else if (text_to_number(text, INT64_MAX, &first) && first <= last)
		*range = (struct range){ first, MIN(last + 1, size) };
	else
		return false;
	return true;
}

static bool read_range(const struct http_request *request, const struct download_source *source,
		       struct range *range)
{
	const char *header = http_header(request, MHD_HTTP_HEADER_RANGE);
	const char *condition = http_header(request, MHD_HTTP_HEADER_IF_RANGE);

	return header && (!condition || strcmp(condition, source->etag) == 0) &&
	       parse_range(header, source->size, range);
}

static void refuse_range(struct http_request *request, uint64_t size)
{
	char text[RANGE_TEXT_SIZE];

	http_respond_problem(request, MHD_HTTP_RANGE_NOT_SATISFIABLE, NULL,
			     "the range starts beyond the end of the file");
	snprintf(text, sizeof(text), "bytes */%" PRIu64, size);
	http_add_header(request, MHD_HTTP_HEADER_CONTENT_RANGE, text);
}

static void send_file(struct download *download, const struct download_source *source, bool partial)
{
	struct http_request *request = download->request;
	struct range range = download->left;
	char text[RANGE_TEXT_SIZE];

	http_respond_with(
		request, partial ? MHD_HTTP_PARTIAL_CONTENT : MHD_HTTP_OK, source->type,
		must(MHD_create_response_from_callback(range.end - range.start, BLOCK_SIZE, on_read,
						       download, download_free)));
	http_add_header(request, MHD_HTTP_HEADER_ACCEPT_RANGES, "bytes");
	http_add_header(request, MHD_HTTP_HEADER_ETAG, source->etag);
	if (!partial)
		return;
	snprintf(text, sizeof(text), "bytes %" PRIu64 "-%" PRIu64 "/%" PRIu64, range.start,
		 range.end - 1, source->size);
	http_add_header(request, MHD_HTTP_HEADER_CONTENT_RANGE, text);
}

void download_respond(struct http_request *request, const struct download_source *source)
{
	struct download *download = mem_zalloc(sizeof(*download));

	download->request = request;
	download->file = source->file;
	download->left.end = source->size;
	if (!request) {
		download_free(download);
	} else if (!read_range(request, source, &download->left)) {
		send_file(download, source, false);
	} else if (download->left.start < download->left.end) {
		send_file(download, source, true);
	} else {
		refuse_range(request, source->size);
		download_free(download);
	}
}
