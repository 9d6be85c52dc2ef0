/* The transport address that the driver interface uses. */
#ifndef PLENUM_ADDRESS_H
#define PLENUM_ADDRESS_H

#include <netinet/in.h>
#include <sys/socket.h>

/* An IPv4 or IPv6 host and port. All zeros means "not set". */
union plenum_address {
	struct sockaddr_in6 v6; /* first, so that { 0 } clears the whole union */
	struct sockaddr_in v4;
	struct sockaddr any;
};

#endif
