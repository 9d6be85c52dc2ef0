/*
 * A driver that sends every caller's packets back to them. media.driver_options is its IPv4
 * address.
 *
 *     cc -shared -fPIC -o echo.so echo_driver.c -levent_core
 */
#include <arpa/inet.h>
#include <event2/event.h>
#include <plenum/mrfp.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum {
	LINES_MAX = 64
};

/* A termination. Its name is its index. */
struct line {
	struct event *readable; /* NULL while the line is free */
	struct plenum_termination_id id;
	union plenum_address local;
	struct plenum_stream stream;
};

struct answer {
	struct answer *next;
	struct plenum_reply reply;
	plenum_reply_fn *done;
	void *arg;
};

struct echo {
	struct event_base *loop;
	struct event *answering;
	struct answer *answers;
	union plenum_address host;
	uint32_t last_context;
	struct line lines[LINES_MAX];
};

static void on_readable(evutil_socket_t socket, short what, void *arg)
{
	const struct plenum_stream *stream = &((const struct line *)arg)->stream;
	const struct sockaddr_in *remote = &stream->remote.rtp.v4;
	struct sockaddr_in source = { 0 };
	char packet[1500];
	ssize_t length = recvfrom(socket, packet, sizeof(packet), 0, (struct sockaddr *)&source,
				  &(socklen_t){ sizeof(source) });

	if (length > 0 && stream->mode == PLENUM_SEND_RECEIVE &&
	    source.sin_port == remote->sin_port &&
	    source.sin_addr.s_addr == remote->sin_addr.s_addr)
		sendto(socket, packet, length, 0, &stream->remote.rtp.any, sizeof(*remote));
}

static struct line *open_line(struct echo *echo, uint32_t context)
{
	int index = 0;

	while (index < LINES_MAX && echo->lines[index].readable)
		index++;

	int made = index < LINES_MAX ? socket(AF_INET, SOCK_DGRAM | SOCK_NONBLOCK, 0) : -1;
	if (made < 0)
		return NULL;

	struct line *line = &echo->lines[index];
	if (bind(made, &echo->host.any, sizeof(echo->host.v4)) ||
	    getsockname(made, &line->local.any, &(socklen_t){ sizeof(line->local) }) ||
	    !(line->readable =
		      event_new(echo->loop, made, EV_READ | EV_PERSIST, on_readable, line))) {
		close(made);
		return NULL;
	}
	event_add(line->readable, NULL);
	line->id.context =
		(struct plenum_context_id){ "echo", context ? context : ++echo->last_context };
	snprintf(line->id.name, sizeof(line->id.name), "%d", index);
	return line;
}

static void close_line(struct line *line)
{
	int socket = event_get_fd(line->readable);

	event_free(line->readable);
	line->readable = NULL;
	close(socket);
}

static struct plenum_reply run(struct echo *echo, const struct plenum_command *command)
{
	struct line *line = &echo->lines[strtoul(command->id.name, NULL, 10) % LINES_MAX];

	if (command->verb <= PLENUM_MODIFY && command->audio.local.rtp.any.sa_family != AF_INET)
		return (struct plenum_reply){ .status = PLENUM_UNSUPPORTED };
	if (command->verb == PLENUM_ADD)
		line = open_line(echo, command->id.context.number);
	if (!line || !line->readable)
		return (struct plenum_reply){ .status = line ? PLENUM_UNKNOWN_TERMINATION
							     : PLENUM_NO_RESOURCES };
	if (command->verb <= PLENUM_MODIFY)
		line->stream = command->audio;
	else if (command->verb == PLENUM_MOVE)
		line->id.context = command->destination;
	else if (command->verb == PLENUM_SUBTRACT)
		close_line(line);
	return (struct plenum_reply){ .status = PLENUM_OK, .id = line->id, .rtp = line->local };
}

static void give_answers(evutil_socket_t socket, short what, void *arg)
{
	struct echo *echo = arg;

	for (struct answer *answer; (answer = echo->answers); free(answer)) {
		echo->answers = answer->next;
		answer->done(answer->arg, &answer->reply);
	}
}

/* The reply may not come from within this call, so it waits for the loop's next turn. */
static void submit(void *instance, const struct plenum_command *command, plenum_reply_fn *done,
		   void *arg)
{
	struct echo *echo = instance;
	struct answer *answer = malloc(sizeof(*answer));

	if (!answer)
		abort();
	*answer = (struct answer){ echo->answers, run(echo, command), done, arg };
	echo->answers = answer;
	event_active(echo->answering, 0, 0);
}

static void *open_echo(const struct plenum_mrfp_host *host, const void *options, char *error,
		       size_t error_size)
{
	struct echo *echo = calloc(1, sizeof(*echo));

	if (echo && inet_pton(AF_INET, options, &echo->host.v4.sin_addr) == 1 &&
	    (echo->answering = event_new(host->loop, -1, 0, give_answers, echo))) {
		echo->host.any.sa_family = AF_INET;
		echo->loop = host->loop;
		return echo;
	}
	snprintf(error, error_size, "media.driver_options must be an IPv4 address");
	free(echo);
	return NULL;
}

static void close_echo(void *instance)
{
	struct echo *echo = instance;

	give_answers(-1, 0, echo);
	for (int i = 0; i < LINES_MAX; i++)
		if (echo->lines[i].readable)
			close_line(&echo->lines[i]);
	event_free(echo->answering);
	free(echo);
}

static bool ready(void *instance)
{
	return true;
}

/* Nothing is mixed, so each line counts as a context of its own. */
static void list(void *instance, plenum_mrfp_fn *each, void *arg)
{
	const struct echo *echo = instance;
	size_t count = 0;

	for (int i = 0; i < LINES_MAX; i++)
		count += echo->lines[i].readable != NULL;
	each(arg,
	     &(struct plenum_mrfp){ .name = "echo", .contexts = count, .terminations = count });
}

const struct plenum_mrfp_driver plenum_driver = {
	PLENUM_MRFP_VERSION, "echo", open_echo, close_echo, ready, submit, list,
};
