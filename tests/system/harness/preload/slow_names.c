/* A look-up of "slow.invalid" takes ten minutes. It leaves a file "looking" when it begins. */
#include <dlfcn.h>
#include <fcntl.h>
#include <netdb.h>
#include <string.h>
#include <unistd.h>

/* NOLINTNEXTLINE(readability-inconsistent-declaration-parameter-name): libc's are reserved. */
int getaddrinfo(const char *name, const char *service, const struct addrinfo *hints,
		struct addrinfo **found)
{
	__typeof__(getaddrinfo) *next = dlsym(RTLD_NEXT, "getaddrinfo");

	if (!name || strcmp(name, "slow.invalid") != 0)
		return next(name, service, hints, found);
	close(creat("looking", 0600));
	sleep(600);
	return EAI_AGAIN;
}
