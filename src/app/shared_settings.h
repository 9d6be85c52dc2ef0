/* The rows that both programs have in their tables. `SETTINGS` names the program's structure. */
#pragma once

#include "app/values.h"

#define SECOND UINT64_C(1000)
#define HOUR (3600 * SECOND)

#define AT(member) offsetof(SETTINGS, member)
#define TEXT_AT(member) AT(member), .most = sizeof(((SETTINGS *)0)->member) - 1
#define WORDS(...)                                                                                 \
	.words = (const char *const[])                                                             \
	{                                                                                          \
		__VA_ARGS__, NULL                                                                  \
	}

/* clang-format off */
/* NOLINTBEGIN(bugprone-macro-parentheses): the arguments are member names. */
#define MEDIA_SETTINGS(media) \
	{ "media.address", "127.0.0.1", value_media_hosts, AT(media.bound), .least = 1 }, \
	{ "media.advertise", "", value_media_hosts, AT(media.advertised) }, \
	{ "media.ports", "20000-39999", value_port_range, AT(media.ports) }, \
	{ "media.latch", "no", value_latch, AT(media.latch) }, \
	{ "media.dscp", "46", setting_number, AT(media.dscp), 0, 63 }, \
	{ "media.threads", "0", setting_number, AT(media.threads), 0, 256 }, \
	{ "media.budget", "100", setting_number, AT(media.budget), 0, 1000 }, \
	{ "media.io_uring", "yes", setting_switch, AT(media.io_uring) }, \
	{ "media.amr_wb", "built-in", setting_choice, AT(media.amr_wb), WORDS("built-in", "library") }, \
	{ "media.sounds", "sounds", setting_text, TEXT_AT(media.sounds) }, \
	{ "media.recordings", "recordings", setting_text, TEXT_AT(media.recordings) }

#define H248_SETTINGS(h248, listen) \
	{ "h248.listen", listen, value_listeners, AT(h248.transport.listeners), .most = 2944 }, \
	{ "h248.trusted", "127.0.0.0/8, ::1", value_networks, AT(h248.transport.trusted) }, \
	{ "h248.mid", "", value_mid, AT(h248.mid), .most = PLENUM_NAME_SIZE - 1 }, \
	{ "h248.timeout", "2s", setting_duration, AT(h248.timeout_ms), 200, 15 * SECOND }, \
	{ "h248.compact", "no", setting_switch, AT(h248.compact) }
/* NOLINTEND(bugprone-macro-parentheses) */

#define LOG_SETTINGS \
	{ "log.level", "info", setting_choice, AT(log.level), WORDS("error", "warning", "info", "debug") }, \
	{ "log.format", "text", setting_choice, AT(log.format), WORDS("text", "json") }
/* clang-format on */
