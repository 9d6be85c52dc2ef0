/*
 * The RTP side of many callers, and the floor that a mixer is compared with. Loopback only.
 *
 * callers talk SECONDS
 *   Reads "SOCKET PORT PAYLOAD_TYPE DURATION FILE FIRST_RECORD" for each caller, and sends the
 *   file's payloads in a loop. Prints how many packets came back.
 *
 * callers echo SECONDS
 *   Reads "SOCKET" for each. Wakes every 20 ms, and returns each packet.
 *
 * A file is records of RECORD_SIZE bytes: a length, which is 0 in a pause, and the payload.
 */
#include <arpa/inet.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/epoll.h>
#include <sys/mman.h>
#include <time.h>
#include <unistd.h>

enum {
	CALLERS_MAX = 20000,
	RECORD_SIZE = 256,
	TICK_NS = 20000000,
	STEPS = 10, /* of a tick, over which the callers are spread */
};

static struct caller {
	int socket;
	unsigned type, duration, tick;
	uint16_t sequence;
	struct sockaddr_in server;
	const uint8_t *records;
	size_t record_count;
} callers[CALLERS_MAX];

static void sleep_on(struct timespec *due, long ns)
{
	due->tv_sec += (due->tv_nsec + ns) / 1000000000;
	due->tv_nsec = (due->tv_nsec + ns) % 1000000000;
	clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, due, NULL);
}

static int read_caller(struct caller *caller)
{
	char path[512];
	unsigned port;

	if (scanf("%d %u %u %u %511s %u", &caller->socket, &port, &caller->type, &caller->duration,
		  path, &caller->tick) != 6)
		return 0;

	int file = open(path, O_RDONLY);
	size_t size = (size_t)lseek(file, 0, SEEK_END);
	caller->records = mmap(NULL, size, PROT_READ, MAP_SHARED, file, 0);
	caller->record_count = size / RECORD_SIZE;
	caller->server =
		(struct sockaddr_in){ AF_INET, htons((uint16_t)port), { htonl(INADDR_LOOPBACK) } };
	close(file);
	return caller->records != MAP_FAILED;
}

static long exchange(struct caller *caller)
{
	const uint8_t *record = caller->records + caller->tick % caller->record_count * RECORD_SIZE;
	uint32_t packet[512] = { htonl(0x80000000 | caller->type << 16 | caller->sequence),
				 htonl(caller->tick++ * caller->duration),
				 (uint32_t)caller->socket };
	long received = 0;

	if (record[0]) {
		memcpy(packet + 3, record + 1, record[0]);
		sendto(caller->socket, packet, 12 + (size_t)record[0], 0, (void *)&caller->server,
		       sizeof(caller->server));
		caller->sequence++;
	}
	while (recv(caller->socket, packet, sizeof(packet), MSG_DONTWAIT) > 0)
		received++;
	return received;
}

static void talk(long ticks, struct timespec due)
{
	long count = 0, received = 0;

	while (count < CALLERS_MAX && read_caller(&callers[count]))
		count++;
	for (long step = 0; step < ticks * STEPS; step++) {
		sleep_on(&due, TICK_NS / STEPS);
		for (long i = step % STEPS; i < count; i += STEPS) {
			long packets = exchange(&callers[i]);
			/* What was waiting at the start does not count. */
			received += step < STEPS ? 0 : packets;
		}
	}
	printf("%ld\n", received);
}

static void echo(long ticks, struct timespec due)
{
	static struct epoll_event ready[CALLERS_MAX];
	int all = epoll_create1(0), socket;

	while (scanf("%d", &socket) == 1)
		epoll_ctl(all, EPOLL_CTL_ADD, socket,
			  &(struct epoll_event){ EPOLLIN, { .fd = socket } });
	for (; ticks; ticks--) {
		sleep_on(&due, TICK_NS);
		for (int count; (count = epoll_wait(all, ready, CALLERS_MAX, 0)) > 0;) {
			while (count--) {
				char packet[2048];
				struct sockaddr_in source;
				socklen_t size = sizeof(source);
				ssize_t length =
					recvfrom(ready[count].data.fd, packet, sizeof(packet),
						 MSG_DONTWAIT, (void *)&source, &size);
				if (length > 0)
					sendto(ready[count].data.fd, packet, (size_t)length, 0,
					       (void *)&source, size);
			}
		}
	}
}

int main(int argc, char **argv)
{
	struct timespec now;

	if (argc != 3)
		return 2;
	clock_gettime(CLOCK_MONOTONIC, &now);
	(strcmp(argv[1], "echo") == 0 ? echo : talk)(50 * strtol(argv[2], NULL, 10), now);
	return 0;
}
