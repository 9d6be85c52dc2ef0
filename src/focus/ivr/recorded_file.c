#include "focus/ivr/recorded_file.h"

#include "base/util/memory.h"
#include "base/util/text.h"
#include "conference/directory.h"
#include "conference/recording_state.h"

struct recorded_file {
	struct conference *conference; /* a reference */
	char name[PLENUM_FILE_NAME_SIZE];
	bool failed;
};

/* There are statistics only if the MRFP has replied to the Subtract, and so has closed the file. */
static void on_termination_gone(void *arg, const struct plenum_statistics *statistics)
{
	struct recorded_file *file = arg;

	if (statistics && !file->failed)
		observers_notify(&file->conference->directory->observers,
				 &(struct change){ RECORDING_FINISHED, file->conference,
						   .file = file->name });
	conference_release(file->conference);
	free(file);
}

struct recorded_file *recorded_file_watch(struct conference *conference,
					  struct mrfp_termination *termination)
{
	struct recorded_file *file = mem_zalloc(sizeof(*file));

	file->conference = conference_hold(conference);
	text_copy(file->name, sizeof(file->name), conference->recording->file);
	mrfp_termination_await_end(termination, on_termination_gone, file);
	return file;
}

void recorded_file_disown(struct recorded_file **file)
{
	if (*file)
		(*file)->failed = true;
	*file = NULL;
}
