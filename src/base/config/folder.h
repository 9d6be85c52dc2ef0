/* Opens files that others name, without letting a path lead out of the operator's folder. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

#define FILE_NAME_RULE "must be a path inside the folder, no part of which starts with a dot"

/* Before a tenant's name, it names the subfolder that has the tenant's files. */
#define TENANT_FOLDER "tenant-"

/* Tells whether a name is printable, shorter than `size`, and obeys FILE_NAME_RULE. */
bool folder_name_is_valid(const char *name, size_t size);

/*
 * Opens a regular file with open()'s flags, or returns -1 and sets errno. A name that leads out of
 * the folder, by a symbolic link too, is one that does not exist. This may wait for the disk.
 */
int folder_open(const char *folder, const char *name, int flags);

/* Returns the length of the tenant's subfolder that a name starts with, with its slash; or 0. */
size_t folder_tenant_length(const char *name);

/*
 * Returns, for the caller to free, the name inside a tenant's subfolder, unless it leads there
 * already. The operator, for whom `tenant` is NULL or empty, has the whole folder.
 */
char *folder_name_for_tenant(const char *tenant, const char *name);

/*
 * Creates what is missing of the folder, and of the subfolders in the first `length` bytes of a
 * valid name. Or sets errno, and fails. This may wait for the disk.
 */
bool folder_make(const char *folder, const char *name, size_t length);
