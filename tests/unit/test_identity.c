/* When two URIs name the same user, and which numbers may be called. */
#include "support.h"

#include <string.h>

#include "base/util/memory.h"
#include "base/util/text.h"
#include "conference/addressing/barring.h"
#include "conference/addressing/request_uri.h"

static bool same(const char *one_uri, const char *other_uri)
{
	struct identity one, other;

	identity_init(&one, one_uri, NULL, NULL, false);
	identity_init(&other, other_uri, NULL, NULL, false);

	bool result = identity_same(&one, &other);
	identity_clear(&one);
	identity_clear(&other);
	return result;
}

static void spellings_of_one_user(void **state)
{
	assert_true(same("sip:ann@Example.NET:5060;transport=tcp", "sips:%61nn@example.net"));
	assert_true(same("tel:+1-555-0100", "sip:+15550100@any.example;user=phone"));
	assert_true(same("tel:+15550100;isub=1", "sip:%2B1(555)0100@example.net"));
	assert_true(same("tel:123;phone-context=Example.net", "sip:123@example.net;user=phone"));
	assert_true(same("sip:a@[::1]:5060", "sip:a@[::1]"));
}

static void different_users(void **state)
{
	assert_false(same("sip:ann@example.net", "sip:Ann@example.net"));
	assert_false(same("sip:ann@example.net", "sip:ann@example.org"));
	assert_false(same("sip:123@a.example;user=phone", "sip:123@b.example;user=phone"));
	assert_false(same("tel:+15550100", "tel:15550100"));
	assert_false(same("sip:anonymous@anonymous.invalid", "sip:anonymous@anonymous.invalid"));
	assert_false(same("sip:ann%00x@example.net", "sip:ann@example.net"));
}

static void damaged_uris_give_a_key_or_none(void **state)
{
	char key[URI_SIZE];
	size_t length;

	for (int round = 0; round < 20000; round++) {
		char *bytes = damaged_copy("sip:+1-5%35;phone-context=a:pw@[::1]:50;user=phone?a=b",
					   &length);
		char *uri = mem_strndup(bytes, length);
		if (identity_key(uri, key))
			assert_true(strchr(key, '@') && !strpbrk(uri, "<>\" \r\n"));
		free(uri);
		free(bytes);
	}
}

static void expect_number(const struct numbering *plan, const char *spelling, const char *expected)
{
	char number[NUMBER_SIZE];

	assert_true(number_normalise(plan, spelling, number));
	assert_string_equal(number, expected);
}

static void numbering_plans(void **state)
{
	static const struct numbering germany = { "49", "0", "00" }, america = { "1", "1", "011" },
				      italy = { "39", "", "00" }, nowhere = { "", "0", "00" };

	expect_number(&germany, "(030) 12-34", "+49301234");
	expect_number(&germany, "+49 (0)30 1234", "+49301234");
	expect_number(&germany, "112", "112");
	expect_number(&america, "1 555 010 0123", "+15550100123");
	expect_number(&america, "011 49 30 1234", "+49301234");
	expect_number(&italy, "06 1234 5678", "+390612345678");
	expect_number(&italy, "7001", "7001");
	expect_number(&nowhere, "030 1234", "0301234");
	expect_number(&nowhere, "0049 30 1234", "+49301234");
}

static void north_american_numbers_need_no_prefix_to_be_set(void **state)
{
	static const struct numbering plans[] = { { "1", "1", "011" },
						  { "1", "", "00" },
						  { "1", "0", "00" } };

	for (const struct numbering *plan = plans; plan < plans + COUNT_OF(plans); plan++) {
		expect_number(plan, "(202) 555-0100", "+12025550100");
		expect_number(plan, "1-202-555-0100", "+12025550100");
		expect_number(plan, "011 49 30 1234", "+49301234");
		expect_number(plan, "911", "911");
	}
}

static void no_spelling_lifts_a_bar(void **state)
{
	static const struct numbering america = { "1", "", "00", .barred = "+1900,+882" },
				      germany = { "49", "0", "00", .barred = "+49900,+882" };

	assert_false(barring_permits(&america, "tel:19005550100"));
	assert_false(barring_permits(&america, "tel:0118821234"));
	assert_false(barring_permits(&america, "tel:5550100;phone-context=+1-900"));
	assert_false(barring_permits(&america, "tel:19005550100;phone-context=+1202"));
	assert_true(barring_permits(&america, "tel:5550100;phone-context=+1202"));
	assert_false(barring_permits(&germany, "tel:0900123;phone-context=+49"));
	assert_false(barring_permits(&germany, "tel:0900123;phone-context=+4930"));
	assert_false(barring_permits(&germany, "tel:00882123;phone-context=+49"));
	assert_true(barring_permits(&germany, "tel:900123;phone-context=+4930"));
	assert_true(barring_permits(&germany, "tel:030123;phone-context=+49"));
	assert_false(barring_permits(&germany, "tel:0123456;phone-context=+49900"));
	assert_false(barring_permits(&germany, "sip:00123;phone-context=+49900@a.example"));
	assert_false(barring_permits(&germany, "sip:123@a.example;phone-context=%2B49900"));

	static const struct numbering berlin = { "49", "0", "00", .allowed = "+4930" },
				      as_dialled = { "1", "0", "00", .barred = "1900,976" };

	assert_false(barring_permits(&berlin, "tel:030123;phone-context=+49900"));
	assert_false(barring_permits(&as_dialled, "tel:1-900-555-0100"));
	assert_false(barring_permits(&as_dialled, "tel:9765550100"));
	assert_true(barring_permits(&as_dialled, "tel:12025550100"));
}

static void north_american_prefixes_as_they_are_dialled(void **state)
{
	static const struct numbering home = { "1", "0", "00", .barred = "011,1900" },
				      some = { "1", "0", "00", .allowed = "011,1202" };

	assert_false(barring_permits(&home, "tel:01149301234"));
	assert_false(barring_permits(&home, "tel:+49301234"));
	assert_false(barring_permits(&home, "tel:+19005550100"));
	assert_true(barring_permits(&home, "tel:2025550100"));
	assert_true(barring_permits(&some, "tel:01149301234"));
	assert_true(barring_permits(&some, "tel:12025550100"));
	assert_false(barring_permits(&some, "tel:17035550100"));
}

static void a_final_dot_does_not_lift_a_bar(void **state)
{
	static const struct numbering plan = { .barred = "@one.example,@two.example." };

	assert_false(barring_permits(&plan, "sip:bob@one.example."));
	assert_false(barring_permits(&plan, "sip:bob@two.example"));
	assert_true(barring_permits(&plan, "sip:bob@one.example.net"));
	assert_true(barring_permits(&plan, "sip:bob@one"));
}

static void expect_request_uri(const struct numbering *plan, const char *given,
			       const char *expected)
{
	char uri[URI_SIZE];

	text_copy(uri, sizeof(uri), given);
	request_uri_for_number(plan, uri);
	assert_string_equal(uri, expected ? expected : given);
}

static void numbers_leave_in_the_home_domain(void **state)
{
	static const struct numbering plan = { "49", "0", "00", .domain = "home.example" };
	static const char *const cases[][2] = {
		{ "tel:+49301234", "sip:+49301234@home.example;user=phone" },
		{ "tel:030-1234;phone-context=HOME.example",
		  "sip:+49301234@home.example;user=phone" },
		{ "tel:7001;phone-context=home.example;ext=5",
		  "sip:7001;ext=5@home.example;user=phone" },
		{ "tel:*21%23;phone-context=home.example", "sip:*21%23@home.example;user=phone" },
		{ "sip:0301234;phone-context=home.example@home.example;user=phone",
		  "sip:+49301234@home.example;user=phone" },
		{ "tel:0301234;phone-context=pbx.example",
		  "sip:0301234;phone-context=pbx.example@home.example;user=phone" },
		{ "tel:118;phone-context=234.15.eps.home.example",
		  "sip:118;phone-context=234.15.eps.home.example@home.example;user=phone" },
		{ "tel:+1555;x=@other.example;y=",
		  "sip:+1555;x=%40other.example;y=@home.example;user=phone" },
		{ "sip:0301234;phone-context=+1@trunk.example;user=phone" },
		{ "sip:0301234@home.example" },
		{ "sip:home.example" },
	};

	for (size_t i = 0; i < COUNT_OF(cases); i++)
		expect_request_uri(&plan, cases[i][0], cases[i][1]);
}

static void without_a_home_domain_a_context_names_it(void **state)
{
	static const struct numbering plan = { "49", "0", "00" };

	expect_request_uri(&plan, "tel:0301234;phone-context=home.example",
			   "sip:0301234@home.example;user=phone");
	expect_request_uri(&plan, "tel:118;phone-context=234.15.eps.home.example",
			   "sip:118;phone-context=234.15.eps.home.example@home.example;user=phone");
	expect_request_uri(&plan, "tel:+49301234", NULL);
	expect_request_uri(&plan, "tel:1234;phone-context=+4930", NULL);
	expect_request_uri(&plan, "tel:1234;phone-context=a@b", NULL);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(spellings_of_one_user),
		cmocka_unit_test(different_users),
		cmocka_unit_test(numbering_plans),
		cmocka_unit_test(numbers_leave_in_the_home_domain),
		cmocka_unit_test(without_a_home_domain_a_context_names_it),
		cmocka_unit_test(north_american_numbers_need_no_prefix_to_be_set),
		cmocka_unit_test(no_spelling_lifts_a_bar),
		cmocka_unit_test(north_american_prefixes_as_they_are_dialled),
		cmocka_unit_test(a_final_dot_does_not_lift_a_bar),
		cmocka_unit_test(damaged_uris_give_a_key_or_none),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
