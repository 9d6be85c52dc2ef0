/*
 * The whole path from a socket to the response. The real server runs on a thread with a small
 * stack, in a network namespace that has only loopback. An input is a script: see expand() and
 * fuzz().
 */
#include <fcntl.h>
#include <ftw.h>
#include <net/if.h>
#include <poll.h>
#include <pthread.h>
#include <sched.h>
#include <signal.h>
#include <stdio.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "base/format/address.h"
#include "base/util/buffer.h"
#include "fuzz.h"

#define SERVER "127.0.0.1:5060"
#define CSCF "127.0.0.1:5070"
#define STRANGER "127.0.0.9:5070"
#define NEXT_STEP "\n--\n"

enum {
	STACK_SIZE = 512 * 1024,
	/* Of the processor, under the sanitizers. "./dev bench parsing" has the real figures. */
	MESSAGE_CPU_MS = 1000,
	MESSAGE_MAX = 300 * 1024,
	DATAGRAM_MAX = 65000,
	STEPS_MAX = 16,
	RESEND_MS = 100,
};

int plenum_main(int argc, char **argv);
int LLVMFuzzerInitialize(int *argc, char ***argv);

static struct {
	pthread_t thread;
	char folder[32];
	union plenum_address server;
	int cscf, stranger, stream;
	unsigned serial;
	/* From what the server has last sent. */
	char *response, *request;
} world = { .folder = "/tmp/plenum-fuzz-XXXXXX", .stream = -1 };

static void *serve(void *arg)
{
	static const char *const settings[] = {
		"sip.domain=conf.example.net",
		"sip.trusted=127.0.0.1",
		("sip.outbound_proxy=sip:" CSCF),
		"sip.t1=10ms",
		"sip.overload=0",
		"sip.precondition_timeout=1s",
		"sip.resolver=/dev/null",
		"sip.session_expires=2s",
		"sip.min_session_expires=1s",
		"sip.auth_user=a",
		"sip.auth_password=b",
		"dial_out.ring_timeout=1s",
		"media.timeout=1s",
		"media.threads=1",
		"media.budget=0",
		"centrex.enabled=yes",
		"records.keep_days=0",
		"http.token=for-the-fuzzer",
		"log.level=error",
	};
	char *words[2 * COUNT_OF(settings) + 2] = { "plenum" };

	for (size_t i = 0; i < COUNT_OF(settings); i++) {
		words[2 * i + 1] = "--set";
		words[2 * i + 2] = (char *)settings[i];
	}
	/* It fails, among other things, if it still holds anything at its end. */
	REQUIRE(plenum_main((int)COUNT_OF(words) - 1, words) == 0);
	return NULL;
}

static void write_file(const char *path, char *text)
{
	int fd = open(path, O_WRONLY | O_CLOEXEC);

	REQUIRE(write(fd, text, strlen(text)) > 0);
	close(fd);
	free(text);
}

/* An input can name any address for the server to send to. */
static void isolate(void)
{
	struct ifreq loopback = { .ifr_name = "lo", .ifr_flags = IFF_UP };
	uid_t user = getuid();
	gid_t group = getgid();

	if (unshare(CLONE_NEWUSER | CLONE_NEWNET) < 0) {
		puts("sip: skipped, because this machine allows no user namespace");
		exit(0);
	}
	write_file("/proc/self/uid_map", mem_printf("0 %u 1", user));
	write_file("/proc/self/setgroups", mem_strdup("deny"));
	write_file("/proc/self/gid_map", mem_printf("0 %u 1", group));

	int fd = socket(AF_INET, SOCK_DGRAM, 0);

	REQUIRE(ioctl(fd, SIOCSIFFLAGS, &loopback) == 0);
	close(fd);
}

static int open_peer(const char *text)
{
	struct listener peer = { TRANSPORT_UDP };

	address_parse(&peer.address, text, 0);
	return listener_open(&peer, &(struct error){ "" });
}

static int remove_entry(const char *path, const struct stat *status, int kind, struct FTW *place)
{
	return remove(path);
}

static void stop(void)
{
	kill(getpid(), SIGINT);
	pthread_join(world.thread, NULL);
	nftw(world.folder, remove_entry, 4, FTW_DEPTH | FTW_PHYS);
}

static void send_datagram(int from, const char *bytes, size_t length)
{
	sendto(from, bytes, length, 0, &world.server.any, address_size(&world.server));
}

/* Tells whether the response to our marker was among what has come. */
static bool read_all(int fd, const char *marker)
{
	static char bytes[MESSAGE_MAX];
	bool seen = false;

	for (ssize_t length; (length = recv(fd, bytes, sizeof(bytes) - 1, MSG_DONTWAIT)) > 0;) {
		bytes[length] = '\0';
		if (strstr(bytes, "z9hG4bKmarker"))
			seen |= strstr(bytes, marker) != NULL;
		else if (!text_after(bytes, "ACK "))
			text_replace(text_after(bytes, "SIP/") ? &world.response : &world.request,
				     mem_strdup(bytes));
	}
	return seen;
}

/* The server answers in order, so a response to this shows that it has dealt with the step. */
static void await_server(void)
{
	char *marker = mem_printf("z9hG4bKmarker%u;", ++world.serial);
	char *options = mem_printf("OPTIONS sip:conf.example.net SIP/2.0\r\nVia: SIP/2.0/UDP " CSCF
				   ";branch=%srport\r\nFrom: <sip:a@b>;tag=1\r\nTo: <sip:c@d>\r\n"
				   "Call-ID: %u\r\nCSeq: 1 OPTIONS\r\n\r\n",
				   marker, world.serial);

	send_datagram(world.cscf, options, strlen(options));
	while (!read_all(world.cscf, marker))
		if (!poll(&(struct pollfd){ world.cscf, POLLIN }, 1, RESEND_MS))
			send_datagram(world.cscf, options, strlen(options));
	read_all(world.stranger, marker);
	read_all(world.stream, marker);
	free(options);
	free(marker);
}

/* NOLINTNEXTLINE(readability-non-const-parameter): libFuzzer's type. */
int LLVMFuzzerInitialize(int *argc, char ***argv)
{
	pthread_attr_t attributes;
	char *store = mem_printf("sqlite:%s/plenum.db", (char *)must(mkdtemp(world.folder)));

	inputs_share_state = true;
	isolate();
	setenv("PLENUM_STORE_URL", store, true);
	free(store);
	address_parse(&world.server, SERVER, 0);
	world.cscf = open_peer(CSCF);
	world.stranger = open_peer(STRANGER);
	pthread_attr_init(&attributes);
	pthread_attr_setstacksize(&attributes, STACK_SIZE);
	REQUIRE(pthread_create(&world.thread, &attributes, serve, NULL) == 0);
	await_server();
	atexit(stop);
	return 0;
}

/* Appends what follows `start` in a message, up to any of the `ends`. */
static void append_part(struct buffer *to, const char *message, const char *start, const char *ends)
{
	const char *at = message ? strstr(message, start) : NULL;

	if (at)
		buffer_append(to, at + strlen(start), strcspn(at + strlen(start), ends));
}

/* Takes "[text]", and appends the text 2, 4, 8 … 1,024 or, for a letter, 100,000 times. */
static const char *append_repeated(struct buffer *to, int digit, const char *rest)
{
	size_t length = *rest == '[' ? strcspn(rest + 1, "]") : 0;
	unsigned count = digit >= '0' && digit <= '9' ? 2U << (digit - '0') : 100000;

	for (unsigned i = 0; length && i < count && to->length < MESSAGE_MAX; i++)
		buffer_append(to, rest + 1, length);
	return length ? rest + 1 + length + (rest[1 + length] != '\0') : rest;
}

/*
 * $N is new in each input, and $B in each step. $L is the length of the body. Of the last response,
 * $T is the To, $U the Contact's URI and $R the RSeq. Of the server's last request, $V is the Via,
 * $F the From, $O the To, $I the Call-ID and $C the CSeq. Any other repeats a text.
 */
static void expand(struct buffer *to, const char *step, unsigned input, size_t body_length)
{
	static const struct {
		char *const *message;
		const char *start, *ends;
	} parts[128] = {
		['T'] = { &world.response, "\nTo: ", "\r" },
		['U'] = { &world.response, "\nContact: <", ">" },
		['R'] = { &world.response, "\nRSeq: ", "\r" },
		['V'] = { &world.request, "\nVia: ", "\r" },
		['F'] = { &world.request, "\nFrom: ", "\r" },
		['O'] = { &world.request, "\nTo: ", "\r" },
		['I'] = { &world.request, "\nCall-ID: ", "\r" },
		['C'] = { &world.request, "\nCSeq: ", "\r" },
	};

	while (*step) {
		size_t plain = strcspn(step, "$\n");

		buffer_append(to, step, plain);
		step += plain;
		if (*step == '\n')
			buffer_append(to, "\r\n", 2);
		if (*step != '$' || !step[1]) {
			step += *step != '\0';
			continue;
		}

		int name = step[1] & 127;

		step += 2;
		if (name == 'N' || name == 'B' || name == 'L')
			buffer_printf(to, "%zu",
				      name == 'N'   ? input
				      : name == 'B' ? world.serial
						    : body_length);
		else if (parts[name].message)
			append_part(to, *parts[name].message, parts[name].start, parts[name].ends);
		else
			step = append_repeated(to, name, step);
	}
}

static void send_on_stream(const char *bytes, size_t length)
{
	if (world.stream < 0) {
		world.stream = socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0);
		REQUIRE(connect(world.stream, &world.server.any, address_size(&world.server)) == 0);
	}
	send(world.stream, bytes, length, MSG_NOSIGNAL | MSG_DONTWAIT);
}

static int64_t server_cpu_ms(void)
{
	clockid_t clock;
	struct timespec used;

	pthread_getcpuclockid(world.thread, &clock);
	clock_gettime(clock, &used);
	return used.tv_sec * 1000 + used.tv_nsec / 1000000;
}

/* The first byte says how it comes: 't' by TCP, 's' from a stranger, else from the CSCF. */
static void run_step(const char *step, unsigned input)
{
	const char *gap = strstr(step, "\n\n");
	struct buffer message = { 0 }, body = { 0 };
	int64_t before_ms = server_cpu_ms();

	expand(&body, gap ? gap + 2 : "", input, 0);
	expand(&message, step + 1, input, body.length);
	if (step[0] == 't')
		send_on_stream(message.data, message.length);
	else if (message.length <= DATAGRAM_MAX)
		send_datagram(step[0] == 's' ? world.stranger : world.cscf, message.data,
			      message.length);
	await_server();
	REQUIRE(server_cpu_ms() - before_ms < MESSAGE_CPU_MS);
	buffer_free(&message);
	buffer_free(&body);
}

/* Steps are parted by a line "--". */
void fuzz(struct input input)
{
	char *script = mem_strndup((const char *)input.bytes, input.length), *step = script;
	unsigned number = world.serial;

	for (int i = 0; i < STEPS_MAX && step && *step; i++) {
		char *end = strstr(step, NEXT_STEP);

		if (end)
			end[1] = '\0';
		run_step(step, number);
		step = end ? end + strlen(NEXT_STEP) : NULL;
	}
	/* A reset leaves no port in TIME_WAIT. */
	setsockopt(world.stream, SOL_SOCKET, SO_LINGER, &(struct linger){ 1 },
		   sizeof(struct linger));
	close(world.stream);
	world.stream = -1;
	free(script);
}
