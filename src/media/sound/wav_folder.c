#include "media/sound/wav_folder.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/config/folder.h"
#include "base/util/memory.h"
#include "base/util/text.h"
#include "media/sound/recorder.h"
#include "media/sound/sound.h"

/* A walk through a folder and its subfolders, to embed in what it gathers. */
struct walk {
	const char *folder;
	void (*visit)(struct walk *walk, const char *name);
};

/* The first names after the cursor, in order. It keeps one more than the page has. */
struct listing {
	struct walk walk;
	const struct wav_folder_query *query;
	char **names;
	size_t count;
};

struct expiry {
	struct walk walk;
	time_t before;
	size_t count;
	struct error *error;
};

struct usage {
	struct walk walk;
	const char *except;
	uint64_t files, bytes;
};

bool wav_folder_has_suffix(const char *name)
{
	return text_is(strrchr(name, '.'), WAV_FOLDER_SUFFIX);
}

int wav_folder_open(const char *folder, struct wav_folder_file *file)
{
	int descriptor = folder_open(folder, file->name, O_RDONLY);
	struct stat status = { 0 };

	if (descriptor < 0)
		return -1;
	/* First, so that the size of a file that is called complete is final. */
	file->being_written = recorder_is_writing(descriptor);
	fstat(descriptor, &status);
	file->size = (uint64_t)status.st_size;
	file->modified_at = status.st_mtime;
	snprintf(file->version, sizeof(file->version), "\"%" PRIx64 "-%" PRIx64 "-%" PRIx64 "\"",
		 (uint64_t)status.st_ino, file->size,
		 (uint64_t)status.st_mtime * 1000000000 + (uint64_t)status.st_mtim.tv_nsec);
	return descriptor;
}

bool wav_folder_describe(const char *folder, struct wav_folder_file *file)
{
	int descriptor = wav_folder_open(folder, file);

	if (descriptor >= 0)
		close(descriptor);
	return descriptor >= 0;
}

static bool is_subfolder(DIR *entries, const struct dirent *entry)
{
	struct stat status;

	if (entry->d_type != DT_UNKNOWN)
		return entry->d_type == DT_DIR;
	return fstatat(dirfd(entries), entry->d_name, &status, AT_SYMLINK_NOFOLLOW) == 0 &&
	       S_ISDIR(status.st_mode);
}

/* It follows no link to a folder, and the length of a name bounds its depth. */
/* NOLINTNEXTLINE(misc-no-recursion) */
static bool walk_through(struct walk *walk, const char *subfolder)
{
	char *path = mem_printf("%s/%s", walk->folder, subfolder);
	DIR *entries = opendir(path);

	free(path);
	if (!entries)
		return errno == ENOENT;
	for (const struct dirent *entry; (entry = readdir(entries));) {
		bool descends = is_subfolder(entries, entry);
		char *name = mem_printf("%s%s%s", subfolder, entry->d_name, descends ? "/" : "");

		if (descends && entry->d_name[0] != '.' && strlen(name) < PLENUM_FILE_NAME_SIZE)
			walk_through(walk, name);
		else if (wav_folder_has_suffix(name) &&
			 folder_name_is_valid(name, PLENUM_FILE_NAME_SIZE))
			walk->visit(walk, name);
		free(name);
	}
	closedir(entries);
	return true;
}

static void keep_if_early(struct walk *walk, const char *name)
{
	struct listing *listing = CONTAINER_OF(walk, struct listing, walk);
	size_t at = listing->count;

	if (strcmp(name, listing->query->after) <= 0)
		return;
	for (; at && strcmp(listing->names[at - 1], name) > 0; at--)
		listing->names[at] = listing->names[at - 1];
	listing->names[at] = mem_strdup(name);
	if (++listing->count > listing->query->limit + 1)
		free(listing->names[--listing->count]);
}

static void describe_page(const struct listing *listing, struct wav_folder_page *page)
{
	size_t limit = listing->query->limit;

	page->files = mem_resize(NULL, limit, sizeof(*page->files));
	for (size_t i = 0; i < listing->count && i < limit; i++) {
		struct wav_folder_file *file = &page->files[page->count];

		text_copy(file->name, sizeof(file->name), listing->names[i]);
		page->count += wav_folder_describe(listing->walk.folder, file);
	}
	if (listing->count > limit)
		text_copy(page->next, sizeof(page->next), listing->names[limit - 1]);
}

bool wav_folder_list(const char *folder, const struct wav_folder_query *query,
		     struct wav_folder_page *page)
{
	struct listing listing = { { folder, keep_if_early },
				   query,
				   mem_resize(NULL, query->limit + 2, sizeof(char *)) };
	bool walked = walk_through(&listing.walk, query->subfolder);

	*page = (struct wav_folder_page){ 0 };
	if (walked)
		describe_page(&listing, page);
	for (size_t i = 0; i < listing.count; i++)
		free(listing.names[i]);
	free(listing.names);
	return walked;
}

bool wav_folder_remove(const char *folder, const char *name)
{
	char *path = mem_printf("%s/%s", folder, name);
	bool removed = unlink(path) == 0;

	free(path);
	return removed;
}

void wav_folder_prune(const char *folder, const char *name)
{
	char *path = mem_printf("%s/%s", folder, name);

	for (char *slash; (slash = strrchr(path + strlen(folder) + 1, '/'));) {
		*slash = '\0';
		rmdir(path);
	}
	free(path);
}

/* Cheaper than describing it. A file that is gone has a status of zeros. */
static struct stat status_of(const char *folder, const char *name)
{
	char *path = mem_printf("%s/%s", folder, name);
	struct stat status;

	if (stat(path, &status) != 0)
		status = (struct stat){ 0 };
	free(path);
	return status;
}

static void remove_if_old(struct walk *walk, const char *name)
{
	struct expiry *expiry = CONTAINER_OF(walk, struct expiry, walk);
	struct wav_folder_file file;

	text_copy(file.name, sizeof(file.name), name);
	if (status_of(walk->folder, name).st_mtime >= expiry->before ||
	    !wav_folder_describe(walk->folder, &file) || file.being_written)
		return;
	if (wav_folder_remove(walk->folder, name))
		expiry->count++;
	else if (errno != ENOENT)
		fail(expiry->error, "%s: %s", name, strerror(errno));
}

size_t wav_folder_expire(const char *folder, time_t before, struct error *error)
{
	struct expiry expiry = { { folder, remove_if_old }, before, .error = error };

	if (!walk_through(&expiry.walk, ""))
		fail(error, "%s: %s", folder, strerror(errno));
	return expiry.count;
}

bool wav_folder_check_sound(const char *path, struct error *error)
{
	int file = open(path, O_RDONLY | O_CLOEXEC);

	if (file < 0)
		return fail(error, "%s", strerror(errno));

	struct sound *sound = sound_from_file(file, error);
	bool playable = sound;
	sound_release(sound);
	return playable;
}

static void add_to_usage(struct walk *walk, const char *name)
{
	struct usage *usage = CONTAINER_OF(walk, struct usage, walk);

	if (strcmp(name, usage->except) == 0)
		return;
	usage->files++;
	usage->bytes += (uint64_t)status_of(walk->folder, name).st_size;
}

bool wav_folder_has_room(const char *folder, const char *name, const char *path)
{
	struct usage usage = { { folder, add_to_usage }, name };
	struct stat added = { 0 };

	if (!folder_tenant_length(name))
		return true;

	char *subfolder = mem_strndup(name, folder_tenant_length(name));
	walk_through(&usage.walk, subfolder);
	free(subfolder);
	stat(path, &added);
	return usage.files < TENANT_SOUNDS_MAX &&
	       usage.bytes + (uint64_t)added.st_size <= (uint64_t)TENANT_SOUNDS_MIB_MAX << 20;
}

bool wav_folder_install(const char *folder, const char *name, const char *path)
{
	char *target = mem_printf("%s/%s", folder, name);
	bool installed = folder_make(folder, name, strlen(name)) && rename(path, target) == 0;

	free(target);
	return installed;
}
