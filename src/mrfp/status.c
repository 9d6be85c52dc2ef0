/* What an MRFP's status means, in words for a log or a Warning header. */
#include "base/util/memory.h"
#include "mrfp/client.h"

const char *mrfp_status_text(enum plenum_status status)
{
	static const char *const texts[] = {
		[PLENUM_OK] = "done",
		[PLENUM_UNKNOWN_CONTEXT] = "the media server has lost the conference",
		[PLENUM_UNKNOWN_TERMINATION] = "the media server has lost the stream",
		[PLENUM_UNSUPPORTED] = "the media server cannot serve this address or format",
		[PLENUM_NO_RESOURCES] = "the media server has no port or capacity left",
		[PLENUM_UNAVAILABLE] = "no media server answers",
		[PLENUM_NO_SUCH_FILE] = "the media server has no such file",
		[PLENUM_FILE_EXISTS] = "the media server has a file of that name already",
		[PLENUM_BAD_FILE] = "the media server cannot use the file; its log says why",
	};

	return (size_t)status < COUNT_OF(texts) ? texts[status] : "the media driver failed";
}
