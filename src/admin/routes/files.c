/* Each request is a task: checked here, done on a disk thread, and then answered here. */
#include "admin/routes/files.h"

#include <errno.h>
#include <string.h>

#include "admin/http/disk.h"
#include "admin/http/download.h"
#include "admin/http/upload.h"
#include "admin/routes/file_expiry.h"
#include "admin/routes/route.h"
#include "base/config/folder.h"
#include "base/util/memory.h"
#include "base/util/text.h"
#include "conference/media_control.h"
#include "media/sound/recorder.h"
#include "media/sound/wav_folder.h"

enum {
	SOUND_SIZE_MAX = 64 << 20, /* holds the longest sound, at the rate that it is played at */
	DEADLINE_MS = 20000,
	TASKS_MAX = 1000,
};

struct task;

/* What differs between the recordings and the sounds. */
struct collection {
	const char *noun, *setting, *argument;
	void (*encode)(const struct task *task, const struct wav_folder_file *file, json_t *item);
	const char *folder;
};

struct task {
	const struct collection *collection;
	struct http_request *request; /* NULL once it has been refused for the disk's delay */
	struct timer deadline;
	void (*respond)(struct task *task);

	/* The disk thread's, until it is done. */
	char *subfolder; /* of the caller's tenant, or empty */
	char *if_match;	 /* or NULL */
	bool only_new;
	struct upload *upload;
	char cursor[ROUTE_ARGUMENT_SIZE];
	size_t limit;
	struct wav_folder_page page;
	struct wav_folder_file file;
	int descriptor;
	bool replaced;
	unsigned refusal; /* a status, or 0 */
	struct error detail;
};

static void encode_recording_file(const struct task *task, const struct wav_folder_file *file,
				  json_t *item)
{
	json_object_set_new(item, "file", json_string(file->name));
	json_object_set_new(item, "state",
			    json_string(file->being_written ? "running" : "complete"));
	json_object_set_new(item, "seconds", json_real(recorder_seconds(file->size)));
}

/* Its name is the one that the caller plays it by. */
static void encode_sound(const struct task *task, const struct wav_folder_file *file, json_t *item)
{
	const char *name = file->name + strlen(task->subfolder);
	char *stem = mem_strndup(name, strlen(name) - strlen(WAV_FOLDER_SUFFIX));
	bool needs_suffix =
		wav_folder_has_suffix(stem) || strcmp(name + strlen(stem), WAV_FOLDER_SUFFIX) != 0;

	json_object_set_new(item, "name", json_string(needs_suffix ? name : stem));
	free(stem);
}

static struct collection recordings = { "recording", "media.recordings", "file",
					encode_recording_file };
static struct collection sounds = { "sound", "media.sounds", "name", encode_sound };
static struct file_options settings;
static unsigned tasks;

static json_t *encode_file(const struct task *task, const struct wav_folder_file *file)
{
	size_t length = folder_tenant_length(file->name), prefix = strlen(TENANT_FOLDER);
	json_t *item = json_object();

	task->collection->encode(task, file, item);
	json_object_set_new(item, "tenant",
			    length ? json_stringn(file->name + prefix, length - prefix - 1)
				   : json_null());
	json_object_set_new(item, "size", json_integer((json_int_t)file->size));
	json_object_set_new(item, "modified_at", json_time(file->modified_at));
	return item;
}

static struct task *task_new(const struct api_call *call, const struct collection *collection)
{
	struct task *task = mem_zalloc(sizeof(*task));

	*task = (struct task){ collection, call->request, .descriptor = -1 };
	task->subfolder = folder_name_for_tenant(call->tenant, "");
	task->if_match = mem_strdup(http_header(call->request, "If-Match"));
	task->only_new = text_is(http_header(call->request, "If-None-Match"), "*");
	return task;
}

static void task_free(struct task *task)
{
	timer_stop(&task->deadline);
	upload_free(task->upload);
	free(task->page.files);
	free(task->subfolder);
	free(task->if_match);
	free(task);
}

/* Returns a task for the file that the path names. Or responds, and returns NULL. */
static struct task *task_for_file(const struct api_call *call, const struct collection *collection)
{
	const char *given = call->arguments[0];
	char *name = folder_name_for_tenant(call->tenant, given);
	struct task *task = NULL;

	text_replace(&name, mem_printf("%s%s", name,
				       wav_folder_has_suffix(name) ? "" : WAV_FOLDER_SUFFIX));
	if (folder_name_is_valid(given, ROUTE_ARGUMENT_SIZE) &&
	    folder_name_is_valid(name, PLENUM_FILE_NAME_SIZE)) {
		task = task_new(call, collection);
		text_copy(task->file.name, sizeof(task->file.name), name);
	} else {
		http_respond_problem(call->request, 400, collection->argument,
				     strlen(name) < PLENUM_FILE_NAME_SIZE
					     ? "the name " FILE_NAME_RULE
					     : "the name is too long");
	}
	free(name);
	return task;
}

static void on_deadline(void *arg)
{
	struct task *task = arg;

	http_respond_problem(task->request, 503, NULL, "the disk does not answer");
	task->request = NULL;
}

static void on_done(void *arg)
{
	struct task *task = arg;

	if (task->descriptor >= 0)
		download_respond(task->request,
				 &(struct download_source){ task->descriptor, task->file.size,
							    "audio/wav", task->file.version });
	else if (task->request && task->refusal)
		http_respond_problem(task->request, task->refusal, NULL, task->detail.text);
	else if (task->request)
		task->respond(task);
	tasks--;
	task_free(task);
}

/* Takes the task over, which may be NULL. `respond` is not called if `work` opens a download. */
static void submit(struct task *task, enum disk_lane lane, disk_fn *work,
		   void (*respond)(struct task *task))
{
	if (!task)
		return;
	if (tasks == TASKS_MAX) {
		http_respond_problem(task->request, 503, NULL, "too much is waiting for the disk");
		task_free(task);
		return;
	}
	tasks++;
	task->respond = respond;
	timer_start(&task->deadline, DEADLINE_MS, on_deadline, task);
	disk_run(lane, work, on_done, task);
}

static void refuse_task(struct task *task, unsigned status, const char *detail)
{
	task->refusal = status;
	fail(&task->detail, "%s", detail);
}

static void refuse_as_unusable(struct task *task)
{
	task->refusal = 503;
	fail(&task->detail, "the folder %s cannot be used: %s", task->collection->setting,
	     strerror(errno));
}

static void refuse_as_unopened(struct task *task)
{
	if (errno != ENOENT && errno != ENOTDIR && errno != ELOOP) {
		refuse_as_unusable(task);
		return;
	}
	task->refusal = 404;
	fail(&task->detail,
	     "there is no such %s in this node's %s, a folder that all nodes and MRFPs must share",
	     task->collection->noun, task->collection->setting);
}

static bool check_conditions(struct task *task, bool exists)
{
	const char *wanted = task->if_match;

	if (wanted && !(exists && (text_is(wanted, "*") || strstr(wanted, task->file.version))))
		refuse_task(task, 412, "the file is not the one that If-Match names");
	else if (exists && task->only_new)
		refuse_task(task, 412, "the file exists");
	return !task->refusal;
}

static void replace_all(char *text, char from, char to)
{
	while ((text = strchr(text, from)))
		*text++ = to;
}

/* A query cannot tell a blank from a plus, so a cursor has a backslash, which no name has. */
static void list_files(void *arg)
{
	struct task *task = arg;
	const struct wav_folder_query query = { task->subfolder, task->cursor, task->limit };

	replace_all(task->cursor, '\\', ' ');
	if (!wav_folder_list(task->collection->folder, &query, &task->page))
		refuse_as_unusable(task);
	replace_all(task->page.next, ' ', '\\');
}

static void respond_listed(struct task *task)
{
	const struct wav_folder_page *page = &task->page;
	json_t *items = json_array();

	for (size_t i = 0; i < page->count; i++)
		json_array_append_new(items, encode_file(task, &page->files[i]));
	http_respond_json(
		task->request, 200,
		json_pack("{so ss?}", "items", items, "next", page->next[0] ? page->next : NULL));
}

static void start_listing(const struct api_call *call, const struct collection *collection)
{
	struct task *task = task_new(call, collection);

	if (read_paging(call, task->cursor, &task->limit))
		submit(task, DISK_SCANS, list_files, respond_listed);
	else
		task_free(task);
}

static void open_file(void *arg)
{
	struct task *task = arg;

	task->descriptor = wav_folder_open(task->collection->folder, &task->file);
	if (task->descriptor < 0)
		refuse_as_unopened(task);
}

static void remove_file(void *arg)
{
	struct task *task = arg;
	const char *folder = task->collection->folder;
	bool exists = wav_folder_describe(folder, &task->file);

	if (exists && task->file.being_written)
		refuse_task(task, 409, "it is still being recorded");
	else if (!exists ||
		 (check_conditions(task, true) && !wav_folder_remove(folder, task->file.name)))
		refuse_as_unopened(task);
}

/* Uploads make subfolders, so that there would be no end to the empty ones. */
static void remove_sound(void *arg)
{
	struct task *task = arg;

	remove_file(task);
	if (!task->refusal)
		wav_folder_prune(sounds.folder, task->file.name);
}

static void respond_removed(struct task *task)
{
	http_respond(task->request, 204, NULL, NULL);
}

static bool check_sound(struct task *task, const char *path)
{
	if (!wav_folder_check_sound(path, &task->detail)) {
		task->refusal = 422;
		return fail_at(&task->detail, "the body cannot be played");
	}
	if (wav_folder_has_room(sounds.folder, task->file.name, path))
		return true;
	task->refusal = 409;
	return fail(&task->detail, "a tenant may have %d sounds, of %d MiB in all",
		    TENANT_SOUNDS_MAX, TENANT_SOUNDS_MIB_MAX);
}

static void install_sound(struct task *task, const char *path)
{
	if (wav_folder_install(sounds.folder, task->file.name, path) &&
	    wav_folder_describe(sounds.folder, &task->file))
		return;
	if (errno == EISDIR || errno == ENOTDIR || errno == ENOENT)
		refuse_task(task, 409, "a file, a folder or a link is in the way of this name");
	else
		refuse_as_unusable(task);
}

static void store_sound(void *arg)
{
	struct task *task = arg;
	const char *path = upload_complete(task->upload);

	if (!path) {
		refuse_as_unusable(task);
		return;
	}
	task->replaced = wav_folder_describe(sounds.folder, &task->file);
	if (check_conditions(task, task->replaced) && check_sound(task, path))
		install_sound(task, path);
}

static void respond_stored(struct task *task)
{
	http_respond_json(task->request, task->replaced ? 200 : 201,
			  encode_file(task, &task->file));
	http_add_header(task->request, "ETag", task->file.version);
}

void list_recordings(const struct api_call *call)
{
	start_listing(call, &recordings);
}

void fetch_recording(const struct api_call *call)
{
	submit(task_for_file(call, &recordings), DISK_FILES, open_file, NULL);
}

void delete_recording(const struct api_call *call)
{
	submit(task_for_file(call, &recordings), DISK_FILES, remove_file, respond_removed);
}

void list_sounds(const struct api_call *call)
{
	start_listing(call, &sounds);
}

void fetch_sound(const struct api_call *call)
{
	submit(task_for_file(call, &sounds), DISK_FILES, open_file, NULL);
}

/* A name must be one that a conference can be asked to play. */
void put_sound(const struct api_call *call)
{
	char *name = mem_strdup(call->arguments[0]);
	struct task *task = NULL;
	struct problem problem;

	if (media_name_resolve(call->tenant, &name, sounds.argument, &problem))
		task = task_for_file(call, &sounds);
	else
		http_respond_problem(call->request, 400, problem.field, problem.detail.text);
	free(name);
	if (task)
		task->upload = upload_take(call->request);
	submit(task, DISK_FILES, store_sound, respond_stored);
}

void delete_sound(const struct api_call *call)
{
	submit(task_for_file(call, &sounds), DISK_FILES, remove_sound, respond_removed);
}

void files_expect_sound(struct http_request *request)
{
	request->body_max = SOUND_SIZE_MAX;
	request->upload_folder = sounds.folder;
}

void files_open(const struct file_options *options)
{
	settings = *options;
	recordings.folder = options->media->recordings;
	sounds.folder = options->media->sounds;
	disk_open();
	file_expiry_start(&settings);
}

void files_close(void)
{
	file_expiry_stop();
	disk_close();
}
