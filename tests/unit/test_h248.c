/* The text codec of H.248. */
#include "support.h"

#include <string.h>

#include "h248/signal.h"
#include "h248/tree.h"

static const char sample[] =
	"; a comment\n!/3 [::1]:2944 T=7{C=${TP{*,$,IS},O-A=${M{ST=1{O{MO=SR,nt/jit<40},L{\n"
	"v=0\nc=IN IP4 $\nm=audio $ RTP/AVP 8\n}}},E=2{dd/etd{tl=[d1,d2]}},"
	"SG{cg/dt{NC={TO,IBE}}}}}} Reply = 8 { Error = 400 { \"a, {quoted} text\" } } K{1-3,9}";

static void a_message_is_read_in_any_spelling(void **state)
{
	struct h248_message message;

	assert_true(h248_parse(&message, sample, strlen(sample)));
	assert_int_equal(message.version, 3);
	assert_string_equal(message.mid, "[::1]:2944");
	assert_int_equal(h248_number(h248_child(message.body, H248_TRANSACTION), 0), 7);
	assert_int_equal(h248_error_in(h248_child(message.body, H248_REPLY)), 400);
	h248_free(message.body);
}

static void whatever_is_read_is_printed_the_same_ever_after(void **state)
{
	for (int round = 0; round < 20000; round++) {
		struct h248_message first, second;
		size_t length;
		char *text = damaged_copy(sample, &length);

		if (h248_parse(&first, text, length)) {
			char *once = h248_print(&first, round % 2);
			assert_true(h248_parse(&second, once, strlen(once)));

			char *twice = h248_print(&second, round % 2);
			assert_string_equal(once, twice);
			free(once);
			free(twice);
			h248_free(second.body);
		}
		h248_free(first.body);
		free(text);
	}
}

static bool read_play(const char *parameter, struct plenum_signal *signal)
{
	struct h248_node *list = h248_root();

	h248_add_word(h248_add_word(list, "aasb/play", NULL), "an", parameter);

	bool ok = h248_read_signal(list->first, signal);
	h248_free(list);
	return ok;
}

static void the_file_of_a_signal_is_printable(void **state)
{
	struct plenum_signal signal;

	assert_true(read_play("\"sid=<file://gr%C3%BCn.wav>\"", &signal));
	assert_string_equal(signal.file, "gr\xc3\xbcn.wav");
	assert_false(read_play("\"sid=<file://a\nb.wav>\"", &signal));
	assert_false(read_play("\"sid=<file://a%FF.wav>\"", &signal));
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(a_message_is_read_in_any_spelling),
		cmocka_unit_test(whatever_is_read_is_printed_the_same_ever_after),
		cmocka_unit_test(the_file_of_a_signal_is_printable),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
