#include "admin/http/upload.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include "admin/http/disk.h"
#include "base/config/folder.h"
#include "base/util/memory.h"
#include "base/util/random.h"
#include "base/util/text.h"

/* No name in a request can start with a dot. */
#define PREFIX ".upload-"

enum {
	BLOCK_SIZE = 64 * 1024,
	STALE_SECONDS = 24 * 3600, /* another node may be writing a younger one */
};

struct upload {
	struct http_request *request; /* NULL once it no longer waits for us */
	bool writing;
	struct buffer rest;

	/* The disk thread's. */
	const char *folder;
	char *path;
	int file, cause; /* -1 at first; the errno value that stopped it, or 0 */
	struct buffer block;
};

struct upload *upload_new(struct http_request *request)
{
	struct upload *upload = mem_zalloc(sizeof(*upload));
	char token[17];

	*upload = (struct upload){ request, .folder = request->upload_folder, .file = -1 };
	upload->path =
		mem_printf("%s/" PREFIX "%s", upload->folder, random_token(token, sizeof(token)));
	return upload;
}

/* Returns 0 or an errno value. */
static int append(struct upload *upload, const struct buffer *bytes)
{
	if (upload->file < 0 && folder_make(upload->folder, "", 0))
		upload->file = open(upload->path, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0640);
	if (upload->file < 0)
		return errno;
	for (size_t done = 0; done < bytes->length;) {
		ssize_t count = write(upload->file, bytes->data + done, bytes->length - done);
		if (count <= 0)
			return count < 0 ? errno : ENOSPC;
		done += (size_t)count;
	}
	return 0;
}

static void write_block(void *arg)
{
	struct upload *upload = arg;

	if (!upload->cause)
		upload->cause = append(upload, &upload->block);
	buffer_free(&upload->block);
}

static void on_written(void *arg)
{
	struct upload *upload = arg;

	upload->writing = false;
	if (upload->request)
		http_resume(upload->request);
}

static struct buffer take_body(struct http_request *request)
{
	struct buffer body = request->body;

	request->body = (struct buffer){ 0 };
	return body;
}

bool upload_make_room(struct upload *upload)
{
	if (upload->request->body.length < BLOCK_SIZE)
		return true;
	if (upload->writing)
		return false;
	upload->writing = true;
	upload->block = take_body(upload->request);
	disk_run(DISK_FILES, write_block, on_written, upload);
	return true;
}

struct upload *upload_take(struct http_request *request)
{
	struct upload *upload = request->upload;

	upload->rest = take_body(request);
	upload->request = NULL;
	request->upload = NULL;
	return upload;
}

const char *upload_complete(struct upload *upload)
{
	errno = upload->cause ? upload->cause : append(upload, &upload->rest);
	return !errno && fdatasync(upload->file) == 0 ? upload->path : NULL;
}

static void discard(void *arg)
{
	struct upload *upload = arg;

	if (upload->file >= 0) {
		close(upload->file);
		unlink(upload->path);
	}
	buffer_free(&upload->rest);
	free(upload->path);
}

void upload_free(struct upload *upload)
{
	if (!upload)
		return;
	upload->request = NULL;
	disk_run(DISK_FILES, discard, free, upload);
}

void upload_remove_stale(const char *folder)
{
	DIR *entries = opendir(folder);
	struct stat status;

	if (!entries)
		return;
	for (const struct dirent *entry; (entry = readdir(entries));)
		if (text_after(entry->d_name, PREFIX) &&
		    fstatat(dirfd(entries), entry->d_name, &status, AT_SYMLINK_NOFOLLOW) == 0 &&
		    time(NULL) - status.st_mtime > STALE_SECONDS)
			unlinkat(dirfd(entries), entry->d_name, 0);
	closedir(entries);
}
