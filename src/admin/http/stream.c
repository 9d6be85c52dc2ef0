#include "admin/http/stream.h"

#include <microhttpd.h>
#include <string.h>
#include <sys/param.h>

#include "base/util/memory.h"

enum {
	BLOCK_SIZE = 16384
};

static ssize_t on_read(void *arg, uint64_t position, char *out, size_t room)
{
	struct stream *stream = arg;

	if (!stream->waiting.length && !stream->ending)
		stream->refill(stream, room);
	if (!stream->waiting.length && stream->ending)
		return MHD_CONTENT_READER_END_OF_STREAM;
	if (!stream->waiting.length) {
		http_suspend(stream->request);
		return 0;
	}

	size_t count = MIN(room, stream->waiting.length - stream->sent);
	memcpy(out, stream->waiting.data + stream->sent, count);
	stream->sent += count;
	if (stream->sent == stream->waiting.length) {
		buffer_free(&stream->waiting);
		stream->sent = 0;
	}
	return (ssize_t)count;
}

static void on_done(void *arg)
{
	struct stream *stream = arg;

	buffer_free(&stream->waiting);
	stream->closed(stream);
}

void stream_respond(struct stream *stream, struct http_request *request, const char *type)
{
	stream->request = request;
	http_respond_with(request, 200, type,
			  must(MHD_create_response_from_callback(MHD_SIZE_UNKNOWN, BLOCK_SIZE,
								 on_read, stream, on_done)));
	/* Or nginx would hold events back until its buffer is full. */
	http_add_header(request, "X-Accel-Buffering", "no");
}

void stream_wake(struct stream *stream)
{
	http_resume(stream->request);
}

void stream_end(struct stream *stream)
{
	stream->ending = true;
	stream_wake(stream);
}
