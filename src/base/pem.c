#include "base/pem.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/memory.h"

enum {
	PEM_FILE_MAX = 4 << 20
};

static char *read_whole(int fd, const char *path, struct error *error)
{
	struct stat status;

	if (fstat(fd, &status) != 0 || !S_ISREG(status.st_mode) || status.st_size > PEM_FILE_MAX) {
		fail(error, "%s is not a file of at most 4 MiB", path);
		return NULL;
	}

	char *text = mem_zalloc((size_t)status.st_size + 1);
	if (read(fd, text, (size_t)status.st_size) >= 0)
		return text;
	fail(error, "%s: %s", path, strerror(errno));
	free(text);
	return NULL;
}

static char *read_holding(const char *path, const char *marker, const char *what,
			  struct error *error)
{
	/* Without O_NONBLOCK, a named pipe would hold the start up for ever. */
	int fd = open(path, O_RDONLY | O_NONBLOCK | O_CLOEXEC);

	if (fd < 0) {
		fail(error, "%s: %s", path, strerror(errno));
		return NULL;
	}

	char *text = read_whole(fd, path, error);
	close(fd);
	if (!text || strstr(text, marker))
		return text;
	fail(error, "%s holds no %s in PEM form", path, what);
	free(text);
	return NULL;
}

char *pem_read_certificates(const char *path, struct error *error)
{
	return read_holding(path, "-----END CERTIFICATE-----", "certificate", error);
}

bool pem_pair_read(struct pem_pair *pair, const struct pem_files *files, const char *section,
		   struct error *error)
{
	pair->certificate = pem_read_certificates(files->certificate, error);
	if (!pair->certificate)
		return fail_at(error, "%s.tls_certificate", section);
	pair->key = read_holding(files->key, "PRIVATE KEY-----", "private key", error);
	if (!pair->key)
		return fail_at(error, "%s.tls_key", section);
	if (strstr(pair->key, "BEGIN ENCRYPTED") || strstr(pair->key, "4,ENCRYPTED"))
		return fail(error, "%s.tls_key: %s must not have a passphrase", section,
			    files->key);
	return true;
}

void pem_pair_clear(struct pem_pair *pair)
{
	if (pair->key)
		explicit_bzero(pair->key, strlen(pair->key));
	free(pair->key);
	free(pair->certificate);
	*pair = (struct pem_pair){ 0 };
}
