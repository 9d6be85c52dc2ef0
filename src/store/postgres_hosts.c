/*
 * Unless it may block, libpq waits for ever for a silent host, and never comes to the next. So it
 * is given one host at a time. The last primary has a head start, and the attempts then overlap, so
 * that several hosts need no longer deadline than one.
 */
#include "store/postgres_hosts.h"

#include <poll.h>
#include <pwd.h>
#include <string.h>
#include <sys/param.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/runtime/log.h"
#include "base/util/buffer.h"
#include "base/util/clock.h"
#include "base/util/memory.h"
#include "base/util/text.h"
#include "store/password.h"

enum {
	ALL_BEGUN_MS = 1000, /* which leaves the last host half of POSTGRES_SILENCE_MS */
	LISTS = 3,
};

/* The parameters that have an item for each host. */
static const char *const list_names[LISTS] = { "host", "hostaddr", "port" };

struct postgres_hosts {
	unsigned references;
	PQconninfoOption *options;
	size_t count;
	bool bad_passfile;
	atomic_size_t primary;
};

struct parameters {
	const char **names, **values;
	size_t count;
};

struct attempt {
	PGconn *connection;
	PostgresPollingStatusType state;
};

/* Its attempts are in the order of the URL, from the last primary on. */
struct search {
	const struct postgres_hosts *hosts;
	size_t first, begun;
	struct attempt *attempts;
	struct pollfd *sockets;
	int64_t next_ms; /* when another is begun, though the latest has not failed */
};

/* Returns NULL for one that is not set. */
static const char *option_of(const PQconninfoOption *options, const char *name)
{
	for (; options->keyword; options++)
		if (text_is(options->keyword, name) && options->val && *options->val)
			return options->val;
	return NULL;
}

static size_t count_items(const char *list)
{
	size_t count = list != NULL;

	for (; list && *list; list++)
		count += *list == ',';
	return count;
}

/* Lists that do not match count as one host: they go to libpq whole, which says what is wrong. */
static size_t count_hosts(const PQconninfoOption *options)
{
	size_t names = count_items(option_of(options, "host")),
	       addresses = count_items(option_of(options, "hostaddr")),
	       ports = count_items(option_of(options, "port")), count = MAX(names, addresses);

	return !count || (names && addresses && names != addresses) || (ports > 1 && ports != count)
		       ? 1
		       : count;
}

static char *passfile_of(const PQconninfoOption *options)
{
	const char *named = option_of(options, "passfile"), *home = getenv("HOME");

	if (!named)
		named = getenv("PGPASSFILE");
	if (named && *named)
		return mem_strdup(named);

	const struct passwd *user = home && *home ? NULL : getpwuid(geteuid());

	return mem_printf("%s/.pgpass", user ? user->pw_dir : home ? home : "");
}

/* libpq ignores such a file too, but says so on standard error, at every connection. */
static bool has_bad_passfile(const PQconninfoOption *options)
{
	char *path = passfile_of(options);
	struct stat file;
	bool bad = !option_of(options, "password") && stat(path, &file) == 0 &&
		   (!S_ISREG(file.st_mode) || file.st_mode & (S_IRWXG | S_IRWXO));

	if (bad)
		log_warning(
			NULL,
			"the password file %s is ignored: it must be a plain file with mode 0600",
			path);
	free(path);
	return bad;
}

struct postgres_hosts *postgres_hosts_new(const char *url)
{
	struct postgres_hosts *hosts = mem_zalloc(sizeof(*hosts));

	/* Or OpenSSL would ask on the terminal for the pass phrase of an `sslkey`. */
	PQsetSSLKeyPassHook_OpenSSL(PQdefaultSSLKeyPassHook_OpenSSL);
	hosts->options = must(PQconninfoParse(url, NULL));
	hosts->count = count_hosts(hosts->options);
	hosts->bad_passfile = has_bad_passfile(hosts->options);
	return postgres_hosts_share(hosts);
}

struct postgres_hosts *postgres_hosts_share(struct postgres_hosts *hosts)
{
	hosts->references++;
	return hosts;
}

void postgres_hosts_release(struct postgres_hosts *hosts)
{
	if (--hosts->references)
		return;
	PQconninfoFree(hosts->options);
	free(hosts);
}

size_t postgres_hosts_primary(const struct postgres_hosts *hosts)
{
	return hosts->primary;
}

/* Of two with one name, the later counts. */
static void add_parameter(struct parameters *parameters, const char *name, const char *value)
{
	size_t at = parameters->count++;

	parameters->names = mem_resize(parameters->names, at + 1, sizeof(char *));
	parameters->values = mem_resize(parameters->values, at + 1, sizeof(char *));
	parameters->names[at] = name;
	parameters->values[at] = value;
}

/* A lone item, such as a port, is every host's. */
static char *item_for_host(const struct postgres_hosts *hosts, const char *list, size_t position)
{
	if (hosts->count == 1 || count_items(list) <= 1)
		return mem_strdup(list);
	while (position--)
		list += strcspn(list, ",") + 1;
	return mem_strndup(list, strcspn(list, ","));
}

static void add_common_parameters(struct parameters *parameters, const struct postgres_hosts *hosts)
{
	add_parameter(parameters, "fallback_application_name", "plenum");
	/* These find a dead path under a slow statement. */
	add_parameter(parameters, "keepalives_idle", "2");
	add_parameter(parameters, "keepalives_interval", "1");
	add_parameter(parameters, "keepalives_count", "3");
	for (const PQconninfoOption *at = hosts->options; at->keyword; at++)
		if (text_index(at->keyword, list_names, LISTS) < 0)
			add_parameter(parameters, at->keyword, at->val);
	add_parameter(parameters, "client_encoding", "UTF8");
	add_parameter(parameters, "target_session_attrs", "read-write");
	/* A path that cannot exist. Of /dev/null itself, libpq would complain. */
	if (hosts->bad_passfile)
		add_parameter(parameters, "passfile", "/dev/null/none");
}

static void ignore_notice(void *arg, const char *message)
{
}

static struct attempt begin_attempt(const struct postgres_hosts *hosts, size_t position)
{
	struct parameters parameters = { 0 };
	char *items[LISTS], password[STORE_PASSWORD_SIZE];

	add_common_parameters(&parameters, hosts);
	if (store_password_get(password))
		add_parameter(&parameters, "password", password);
	for (size_t i = 0; i < LISTS; i++) {
		items[i] = item_for_host(hosts, option_of(hosts->options, list_names[i]), position);
		add_parameter(&parameters, list_names[i], items[i]);
	}
	add_parameter(&parameters, NULL, NULL);

	PGconn *connection = must(PQconnectStartParams(parameters.names, parameters.values, false));

	PQsetNoticeProcessor(connection, ignore_notice, NULL);
	for (size_t i = 0; i < LISTS; i++)
		free(items[i]);
	free(parameters.names);
	free(parameters.values);
	return (struct attempt){ connection, PQstatus(connection) == CONNECTION_BAD
						     ? PGRES_POLLING_FAILED
						     : PGRES_POLLING_WRITING };
}

static void begin_due_attempts(struct search *search)
{
	size_t count = search->hosts->count;

	while (search->begun < count &&
	       (!search->begun || clock_ms() >= search->next_ms ||
		search->attempts[search->begun - 1].state == PGRES_POLLING_FAILED)) {
		search->attempts[search->begun] =
			begin_attempt(search->hosts, (search->first + search->begun) % count);
		search->begun++;
		search->next_ms = clock_ms() + ALL_BEGUN_MS / (int64_t)count;
	}
}

/* Tells whether any attempt is still under way. */
static bool watch_sockets(struct search *search)
{
	bool any = false;

	for (size_t i = 0; i < search->begun; i++) {
		const struct attempt *attempt = &search->attempts[i];
		bool failed = attempt->state == PGRES_POLLING_FAILED;

		search->sockets[i] =
			(struct pollfd){ failed ? -1 : PQsocket(attempt->connection),
					 attempt->state == PGRES_POLLING_READING ? POLLIN
										 : POLLOUT };
		any |= !failed;
	}
	return any;
}

/* Returns the first attempt to succeed, or NULL. */
static struct attempt *await_primary(struct search *search, int64_t deadline_ms)
{
	for (;;) {
		begin_due_attempts(search);
		if (!watch_sockets(search))
			return NULL;

		int64_t until_ms = search->begun < search->hosts->count
					   ? MIN(search->next_ms, deadline_ms)
					   : deadline_ms,
			left_ms = until_ms - clock_ms();

		if (poll(search->sockets, search->begun, (int)MAX(0, left_ms)) <= 0 &&
		    clock_ms() >= deadline_ms)
			return NULL;
		for (size_t i = 0; i < search->begun; i++) {
			struct attempt *attempt = &search->attempts[i];

			if (search->sockets[i].revents)
				attempt->state = PQconnectPoll(attempt->connection);
			if (attempt->state == PGRES_POLLING_OK)
				return attempt;
		}
	}
}

/* libpq's lines after the first, which start with a tab, are only advice. */
static void append_cause(struct buffer *causes, const char *message)
{
	for (size_t length; *message; message += length + (message[length] != '\0')) {
		length = strcspn(message, "\n");
		if (*message != '\t')
			buffer_printf(causes, "%s%.*s", causes->length ? "; " : "", (int)length,
				      message);
	}
}

static void report_failure(const struct search *search, struct database *database)
{
	struct buffer causes = { 0 };

	for (size_t i = 0; i < search->begun; i++) {
		const PGconn *connection = search->attempts[i].connection;

		if (search->attempts[i].state == PGRES_POLLING_FAILED) {
			append_cause(&causes, PQerrorMessage(connection));
			continue;
		}
		buffer_printf(&causes, "%sno answer in time from %s, port %s",
			      causes.length ? "; " : "", PQhost(connection), PQport(connection));
		database->timed_out = true;
	}

	char *text = buffer_take(&causes);

	database_fail(database, "PostgreSQL: %s", text);
	free(text);
}

PGconn *postgres_hosts_connect(struct postgres_hosts *hosts, int64_t deadline_ms, size_t *position,
			       struct database *database)
{
	struct search search = { hosts, hosts->primary,
				 .attempts = mem_zalloc(hosts->count * sizeof(struct attempt)),
				 .sockets = mem_zalloc(hosts->count * sizeof(struct pollfd)) };
	const struct attempt *found = await_primary(&search, deadline_ms);
	PGconn *connection = found ? found->connection : NULL;

	if (found)
		hosts->primary = *position =
			(search.first + (size_t)(found - search.attempts)) % hosts->count;
	else
		report_failure(&search, database);
	for (size_t i = 0; i < search.begun; i++)
		if (&search.attempts[i] != found)
			PQfinish(search.attempts[i].connection);
	free(search.attempts);
	free(search.sockets);
	return connection;
}
