#include "base/config/folder.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/util/memory.h"
#include "base/util/text.h"

bool folder_name_is_valid(const char *name, size_t size)
{
	size_t length = strnlen(name, size);

	return length && length < size && text_is_printable(name) && !strchr("./", name[0]) &&
	       name[length - 1] != '/' && !strstr(name, "/.") && !strstr(name, "//") &&
	       !strchr(name, '\\');
}

/* Tells whether the first `length` bytes of a name lead to the folder or to something in it. */
static bool stays_inside(const char *folder, const char *name, size_t length)
{
	char *path = mem_printf("%s/%.*s", folder, (int)length, name);
	char *root = realpath(folder, NULL), *real = root ? realpath(path, NULL) : NULL;
	size_t root_length = real && root[1] ? strlen(root) : 0;
	bool inside = real && strncmp(real, root, root_length) == 0 &&
		      (real[root_length] == '/' || !real[root_length]);

	if (real)
		errno = ENOENT;
	free(real);
	free(root);
	free(path);
	return inside;
}

int folder_open(const char *folder, const char *name, int flags)
{
	const char *slash = strrchr(name, '/');
	size_t parent_length = slash ? (size_t)(slash - name) : 0;
	struct stat status;

	errno = ENOENT;
	if (!folder_name_is_valid(name, PATH_MAX) ||
	    !stays_inside(folder, name, flags & O_CREAT ? parent_length : strlen(name)))
		return -1;

	/* O_EXCL follows no link, and O_NONBLOCK keeps a named pipe from making us wait. */
	char *path = mem_printf("%s/%s", folder, name);
	int file =
		open(path, flags | (flags & O_CREAT ? O_EXCL : 0) | O_NONBLOCK | O_CLOEXEC, 0640);
	free(path);
	if (file < 0 || (fstat(file, &status) == 0 && S_ISREG(status.st_mode)))
		return file;
	close(file);
	errno = ENOENT;
	return -1;
}

size_t folder_tenant_length(const char *name)
{
	const char *slash = strchr(name, '/');

	return slash && strncmp(name, TENANT_FOLDER, strlen(TENANT_FOLDER)) == 0
		       ? (size_t)(slash - name) + 1
		       : 0;
}

char *folder_name_for_tenant(const char *tenant, const char *name)
{
	if (!tenant || !tenant[0])
		return mem_strdup(name);

	char *own = mem_printf(TENANT_FOLDER "%s/", tenant);
	char *whole = mem_printf("%s%s", strncmp(name, own, strlen(own)) == 0 ? "" : own, name);
	free(own);
	return whole;
}

/* The umask decides whether the group may write, as it must where two users share the folder. */
static bool make_subfolder(const char *folder, const char *name, size_t length)
{
	char *path = mem_printf("%s/%.*s", folder, (int)length, name);
	bool exists = mkdir(path, 0770) == 0 || errno == EEXIST;

	free(path);
	return exists && stays_inside(folder, name, length);
}

bool folder_make(const char *folder, const char *name, size_t length)
{
	if (mkdir(folder, 0750) != 0 && errno != EEXIST)
		return false;
	for (size_t i = 0; i < length; i++)
		if (name[i] == '/' && !make_subfolder(folder, name, i))
			return false;
	return true;
}
