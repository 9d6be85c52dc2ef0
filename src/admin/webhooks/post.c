#include "admin/webhooks/post.h"

#include <curl/curl.h>

#include "base/runtime/loop.h"
#include "base/util/list.h"
#include "base/util/memory.h"
#include "base/util/text.h"

enum {
	CONNECT_TIMEOUT_MS = 5000,
	TIMEOUT_MS = 15000,
	RESPONSE_BODY_MAX = 64 << 10,
	IDLE_CONNECTIONS_MAX = 64,
};

struct post {
	CURL *easy;
	struct curl_slist *headers;
	size_t received;
	char error[CURL_ERROR_SIZE];
	post_done_fn *done;
	void *arg;
};

struct socket_watch {
	LIST_ENTRY(socket_watch) link;
	curl_socket_t descriptor;
	struct watch readable, writable;
};

static struct {
	CURLM *multi;
	struct timer timer;
	LIST_HEAD(, socket_watch) sockets;
} posts;

void post_cancel(struct post *post)
{
	if (!post)
		return;
	curl_multi_remove_handle(posts.multi, post->easy);
	curl_easy_cleanup(post->easy);
	curl_slist_free_all(post->headers);
	free(post);
}

/* A final status counts, whatever became of the body after it. */
static struct post_result result_of(const struct post *post, CURLcode code)
{
	struct post_result result = { 0 };
	curl_off_t retry_after = 0;
	long status = 0;

	curl_easy_getinfo(post->easy, CURLINFO_RESPONSE_CODE, &status);
	curl_easy_getinfo(post->easy, CURLINFO_RETRY_AFTER, &retry_after);
	if (status < 200) {
		text_copy_printable(result.cause.text, sizeof(result.cause.text),
				    post->error[0] ? post->error : curl_easy_strerror(code));
		return result;
	}
	result.status = (unsigned)status;
	result.retry_after_s = retry_after;
	fail(&result.cause, "the receiver answered %ld%s", status,
	     status / 100 == 3 ? ", and redirects are not followed" : "");
	return result;
}

static void finish(CURL *easy, CURLcode code)
{
	char *owner = NULL;

	curl_easy_getinfo(easy, CURLINFO_PRIVATE, &owner);

	struct post *post = (void *)owner;
	struct post_result result = result_of(post, code);
	post_done_fn *done = post->done;
	void *arg = post->arg;

	post_cancel(post);
	done(arg, &result);
}

static void advance(curl_socket_t descriptor, int readiness)
{
	int count;

	curl_multi_socket_action(posts.multi, descriptor, readiness, &count);
	for (const CURLMsg *message; (message = curl_multi_info_read(posts.multi, &count));)
		if (message->msg == CURLMSG_DONE)
			finish(message->easy_handle, message->data.result);
}

static void on_readable(void *arg)
{
	advance(((struct socket_watch *)arg)->descriptor, CURL_CSELECT_IN);
}

static void on_writable(void *arg)
{
	advance(((struct socket_watch *)arg)->descriptor, CURL_CSELECT_OUT);
}

static void socket_watch_free(struct socket_watch *watch)
{
	watch_stop(&watch->readable);
	watch_stop(&watch->writable);
	LIST_REMOVE(watch, link);
	free(watch);
}

static int watch_socket(CURL *easy, curl_socket_t descriptor, int wanted, void *arg, void *assigned)
{
	if (assigned)
		socket_watch_free(assigned);
	if (wanted == CURL_POLL_REMOVE)
		return 0;

	struct socket_watch *watch = mem_zalloc(sizeof(*watch));

	watch->descriptor = descriptor;
	LIST_INSERT_HEAD(&posts.sockets, watch, link);
	curl_multi_assign(posts.multi, descriptor, watch);
	if (wanted & CURL_POLL_IN)
		watch_descriptor(&watch->readable, descriptor, on_readable, watch);
	if (wanted & CURL_POLL_OUT)
		watch_writable(&watch->writable, descriptor, on_writable, watch);
	return 0;
}

/* libevent's clock is coarser than libcurl's, which is not told again of a timeout that was early.
 */
static void on_timer(void *arg)
{
	long ms = -1;

	advance(CURL_SOCKET_TIMEOUT, 0);
	curl_multi_timeout(posts.multi, &ms);
	if (ms >= 0 && !timer_running(&posts.timer))
		timer_start(&posts.timer, ms, on_timer, NULL);
}

static int set_timer(CURLM *multi, long ms, void *arg)
{
	if (ms < 0)
		timer_stop(&posts.timer);
	else
		timer_start(&posts.timer, ms, on_timer, NULL);
	return 0;
}

/* NOLINTNEXTLINE(readability-non-const-parameter): the type is libcurl's. */
static size_t discard_body(char *bytes, size_t size, size_t count, void *arg)
{
	struct post *post = arg;

	post->received += count;
	return post->received <= RESPONSE_BODY_MAX ? count : 0;
}

/* A folder is read one certificate at a time. Parsing a whole bundle would hold the loop up. */
static void trust_folder(CURL *easy)
{
	const char *folder = getenv("SSL_CERT_DIR");
	char *built_in = NULL;

	curl_easy_getinfo(easy, CURLINFO_CAPATH, &built_in);
	if (!folder && !built_in)
		return;
	curl_easy_setopt(easy, CURLOPT_CAPATH, folder ? folder : built_in);
	curl_easy_setopt(easy, CURLOPT_CAINFO, NULL);
}

static CURL *easy_new(void)
{
	CURL *easy = must(curl_easy_init());

	curl_easy_setopt(easy, CURLOPT_PROTOCOLS_STR, "http,https");
	curl_easy_setopt(easy, CURLOPT_HTTP_VERSION, (long)CURL_HTTP_VERSION_1_1);
	curl_easy_setopt(easy, CURLOPT_PROXY, ""); /* none, whatever the environment says */
	curl_easy_setopt(easy, CURLOPT_NOSIGNAL, 1L);
	/* Or to give up a request would wait for the thread that looks its name up. */
	curl_easy_setopt(easy, CURLOPT_QUICK_EXIT, 1L);
	curl_easy_setopt(easy, CURLOPT_CONNECTTIMEOUT_MS, (long)CONNECT_TIMEOUT_MS);
	curl_easy_setopt(easy, CURLOPT_TIMEOUT_MS, (long)TIMEOUT_MS);
	curl_easy_setopt(easy, CURLOPT_USERAGENT, "Plenum");
	curl_easy_setopt(easy, CURLOPT_WRITEFUNCTION, discard_body);
	trust_folder(easy);
	return easy;
}

static void add_header(struct post *post, const char *line)
{
	post->headers = must(curl_slist_append(post->headers, line));
}

struct post *post_start(const char *url, const char *const *headers, const char *body,
			post_done_fn *done, void *arg)
{
	struct post *post = mem_zalloc(sizeof(*post));

	*post = (struct post){ easy_new(), .done = done, .arg = arg };
	add_header(post, "Content-Type: application/json");
	for (; *headers; headers++)
		add_header(post, *headers);
	curl_easy_setopt(post->easy, CURLOPT_URL, url);
	curl_easy_setopt(post->easy, CURLOPT_HTTPHEADER, post->headers);
	curl_easy_setopt(post->easy, CURLOPT_COPYPOSTFIELDS, body);
	curl_easy_setopt(post->easy, CURLOPT_ERRORBUFFER, post->error);
	curl_easy_setopt(post->easy, CURLOPT_WRITEDATA, post);
	curl_easy_setopt(post->easy, CURLOPT_PRIVATE, post);
	curl_multi_add_handle(posts.multi, post->easy);
	return post;
}

char *post_url_to_show(const char *url, struct error *error)
{
	if (!text_after(url, "http://") && !text_after(url, "https://")) {
		fail(error, "must start with http:// or https://");
		return NULL;
	}

	CURLU *parts = must(curl_url());
	CURLUcode code = curl_url_set(parts, CURLUPART_URL, url, 0);
	char *text = NULL;

	if (code == CURLUE_OK)
		code = curl_url_set(parts, CURLUPART_PASSWORD, NULL, 0);
	if (code == CURLUE_OK)
		code = curl_url_get(parts, CURLUPART_URL, &text, 0);
	if (code != CURLUE_OK)
		fail(error, "is no URL: %s", curl_url_strerror(code));

	char *shown = mem_strdup(text);

	curl_free(text);
	curl_url_cleanup(parts);
	return shown;
}

bool posts_open(struct error *error)
{
	if (!(curl_version_info(CURLVERSION_NOW)->features & CURL_VERSION_ASYNCHDNS))
		return fail(error, "libcurl is built to block while it looks a name up");

	CURLcode code = curl_global_init(CURL_GLOBAL_DEFAULT);

	if (code != CURLE_OK)
		return fail(error, "libcurl: %s", curl_easy_strerror(code));
	posts.multi = must(curl_multi_init());
	curl_multi_setopt(posts.multi, CURLMOPT_SOCKETFUNCTION, watch_socket);
	curl_multi_setopt(posts.multi, CURLMOPT_TIMERFUNCTION, set_timer);
	curl_multi_setopt(posts.multi, CURLMOPT_MAXCONNECTS, (long)IDLE_CONNECTIONS_MAX);
	return true;
}

void posts_close(void)
{
	struct socket_watch *watch, *next;

	curl_multi_cleanup(posts.multi);
	LIST_FOREACH_SAFE(watch, &posts.sockets, link, next)
		socket_watch_free(watch);
	timer_stop(&posts.timer);
	curl_global_cleanup();
}
