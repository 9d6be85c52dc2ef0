#include "h248/descriptor.h"

#include <ctype.h>
#include <inttypes.h>
#include <stdio.h>
#include <string.h>

#include "base/format/address.h"
#include "base/util/buffer.h"
#include "base/util/memory.h"
#include "base/util/text.h"
#include "sdp/audio.h"
#include "sdp/bandwidth.h"
#include "sdp/video_format.h"

static const char *const medium_names[] = { [H248_AUDIO] = "audio", [H248_VIDEO] = "video" };

static void print_address(struct buffer *out, const union plenum_address *address)
{
	char host[ADDRESS_TEXT_SIZE];

	buffer_printf(out, "IN IP%d %s\r\n", address->any.sa_family == AF_INET6 ? 6 : 4,
		      address_port(address) ? address_host(address, host) : "$");
}

static void print_rtcp(struct buffer *out, const struct plenum_descriptor *remote,
		       const struct plenum_rtcp_bandwidth *bandwidth)
{
	union plenum_address usual = remote->rtp;

	address_set_port(&usual, address_port(&usual) + 1);
	if (!remote->rtcp.any.sa_family) {
		buffer_printf(out, "b=RS:0\r\nb=RR:0\r\n");
		return;
	}
	if (bandwidth->stated)
		buffer_printf(out, "b=RS:%" PRIu32 "\r\nb=RR:%" PRIu32 "\r\n", bandwidth->senders,
			      bandwidth->receivers);
	if (!address_equal(&usual, &remote->rtcp)) {
		buffer_printf(out, "a=rtcp:%u ", address_port(&remote->rtcp));
		print_address(out, &remote->rtcp);
	}
}

static struct sdp_crypto crypto_of(const struct plenum_command *command, bool remote)
{
	if (remote)
		return (struct sdp_crypto){ 1, command->remote_key, command->keying };
	return (struct sdp_crypto){ 1, command->local_key, { command->keying.plain_rtcp } };
}

static void print_sdp(struct buffer *out, const struct plenum_command *command,
		      const struct plenum_descriptor *descriptor, bool remote)
{
	const struct sdp_crypto crypto = crypto_of(command, remote);

	buffer_printf(out, "v=0\r\nc=");
	print_address(out, &descriptor->rtp);
	buffer_printf(out, address_port(&descriptor->rtp) ? "m=%s %u" : "m=%s $",
		      medium_names[h248_medium_of(command)], address_port(&descriptor->rtp));
	buffer_printf(out, crypto.key.suite ? " RTP/SAVP" : " RTP/AVP");
	for (unsigned i = 0; i < descriptor->format_count; i++)
		buffer_printf(out, " %u", descriptor->formats[i].payload_type);
	buffer_printf(out, "\r\n");
	if (remote)
		print_rtcp(out, descriptor, &command->rtcp_bandwidth);
	for (unsigned i = 0; i < descriptor->format_count; i++) {
		/*
		 * A caller wrote these. Some stacks refuse an escaped brace, and a "$" would be
		 * read as "choose".
		 */
		struct plenum_format format = descriptor->formats[i];
		for (char *at = format.parameters; *at; at++)
			if (!isalnum((unsigned char)*at) && !strchr("=;,-.+/ ", *at))
				*at = '_';
		sdp_print_format(out, &format);
	}
	crypto_print(&crypto, out);
	if (descriptor->ptime_ms)
		buffer_printf(out, "a=ptime:%u\r\n", descriptor->ptime_ms);
}

char *h248_sdp_text(enum h248_token side, const struct plenum_command *command,
		    const struct plenum_descriptor *descriptor)
{
	struct buffer text = { 0 };

	if (descriptor->rtp.any.sa_family)
		print_sdp(&text, command, descriptor, side == H248_REMOTE);
	return buffer_take(&text);
}

void h248_add_sdp(struct h248_node *stream, enum h248_token side,
		  const struct plenum_command *command, const struct plenum_descriptor *descriptor)
{
	h248_add(stream, side, NULL)->text = h248_sdp_text(side, command, descriptor);
}

/* Makes a line plain SDP: "$" becomes a value that stands for "not chosen yet". */
static void append_line(struct buffer *sdp, const char *line)
{
	const char *choose = strchr(line, '$');

	if (choose && text_after(line, "c="))
		buffer_printf(sdp, "c=%s\n", strstr(line, "IP6") ? "IN IP6 ::" : "IN IP4 0.0.0.0");
	else if (choose && text_after(line, "m="))
		buffer_printf(sdp, "%.*s9%s\n", (int)(choose - line), line,
			      strchr(choose + 1, '$') ? " RTP/AVP 8" : choose + 1);
	else
		buffer_printf(sdp, "%s\n", line);
}

static bool is_served(enum h248_medium medium, const struct plenum_format *format)
{
	return medium == H248_VIDEO ? video_encoding_of(format) != VIDEO_UNSUPPORTED
				    : audio_encoding_of(format) != AUDIO_UNSUPPORTED;
}

static bool can_serve(enum h248_medium medium, const struct sdp_media *media)
{
	if (!text_is(media->kind, medium_names[medium]) || !sdp_media_is_rtp(media) ||
	    (sdp_media_is_secure(media) && !media->crypto.key.suite))
		return false;
	return medium == H248_VIDEO ? video_first_format(media->formats, media->format_count)
				    : audio_first_speech(media->formats, media->format_count);
}

static void read_stream(const struct sdp *sdp, enum h248_medium medium, bool remote,
			struct h248_sdp *found)
{
	const struct sdp_media *media = sdp->media;
	struct plenum_descriptor *descriptor = &found->descriptor;

	for (unsigned i = 0;
	     i < media->format_count && descriptor->format_count < PLENUM_FORMATS_MAX; i++)
		if (is_served(medium, &media->formats[i]))
			descriptor->formats[descriptor->format_count++] = media->formats[i];
	descriptor->ptime_ms = media->ptime_ms;
	sdp_media_addresses(media, descriptor);
	descriptor->rtp.any.sa_family = media->host.any.sa_family;
	if (remote)
		bandwidth_restrict_modes(sdp, media, descriptor);
	found->key = media->crypto.key;
	found->keying = media->crypto.keying;
	found->rtcp_bandwidth = bandwidth_for_rtcp(sdp, media);
}

static unsigned read_alternative(const struct buffer *text, enum h248_medium medium, bool remote,
				 struct h248_sdp *found)
{
	struct sdp *sdp = sdp_from_text(text->data, text->length, &(struct error){ "" });
	const struct sdp_media *media = sdp && sdp->media_count ? sdp->media : NULL;
	unsigned code = media && media->host.any.sa_family ? 0 : 474;

	/* Our packets carry no MKI. */
	if (!code && (!can_serve(medium, media) ||
		      (!remote && (media->crypto.keying.mki_size || media->crypto.keying.kdr))))
		code = 515;
	if (!code)
		read_stream(sdp, medium, remote, found);
	sdp_free(sdp);
	return code;
}

unsigned h248_read_sdp(const struct h248_node *side, enum h248_medium medium,
		       struct h248_sdp *found)
{
	char *copy = mem_strdup(side->text), *rest = copy;
	const char *line = text_field(&rest, "\r\n");
	unsigned code = line ? 474 : 0;

	*found = (struct h248_sdp){ 0 };
	while (line && code) {
		struct buffer alternative = { 0 };
		buffer_printf(&alternative, "v=0\n");
		do
			append_line(&alternative, line);
		while ((line = text_field(&rest, "\r\n")) && !text_after(line, "v="));
		code = read_alternative(&alternative, medium, h248_word_is(side->name, H248_REMOTE),
					found);
		buffer_free(&alternative);
	}
	free(copy);
	return code;
}

const struct h248_node *h248_find_sdp(const struct h248_node *command, enum h248_token side)
{
	const struct h248_node *media = h248_child(command, H248_MEDIA),
			       *stream = h248_child(media, H248_STREAM);

	return h248_child(stream ? stream : media, side);
}

enum h248_token h248_mode_token(enum plenum_mode mode)
{
	static const enum h248_token tokens[] = { H248_INACTIVE, H248_SEND_ONLY, H248_RECEIVE_ONLY,
						  H248_SEND_RECEIVE };

	return tokens[mode];
}

/* The rtp package has only whole percent and milliseconds, so ours gives those figures exactly. */
void h248_add_statistics(struct h248_node *command, const struct plenum_statistics *statistics)
{
	struct h248_node *list = h248_add(command, H248_STATISTICS, NULL);
	uint64_t expected = statistics->packets_received + statistics->packets_lost;

	h248_add_parameter(list, "nt/os", statistics->octets_sent);
	h248_add_parameter(list, "nt/or", statistics->octets_received);
	h248_add_parameter(list, "rtp/ps", statistics->packets_sent);
	h248_add_parameter(list, "rtp/pr", statistics->packets_received);
	h248_add_parameter(list, "rtp/pl",
			   expected ? 100 * statistics->packets_lost / expected : 0);
	h248_add_parameter(list, "rtp/jit", statistics->jitter_us / 1000);
	h248_add_parameter(list, "rtp/delay", statistics->round_trip_us / 2000);
	h248_add_parameter(list, "plenum/lost", statistics->packets_lost);
	h248_add_parameter(list, "plenum/discarded", statistics->packets_discarded);
	h248_add_parameter(list, "plenum/jitter", statistics->jitter_us);
	h248_add_parameter(list, "plenum/rtt", statistics->round_trip_us);
}

/* Another's gateway may give a fraction, which is dropped. */
static uint64_t statistic(const struct h248_node *list, const char *name, uint64_t fallback)
{
	const struct h248_node *node = h248_child_named(list, name);
	char whole[24];
	uint64_t number;

	text_copy(whole, sizeof(whole), node && node->value ? node->value : "");
	whole[strcspn(whole, ".")] = '\0';
	return text_to_number(whole, INT64_MAX, &number) ? number : fallback;
}

void h248_read_statistics(const struct h248_node *command, struct plenum_statistics *statistics)
{
	const struct h248_node *list = h248_child(command, H248_STATISTICS);
	uint64_t received = statistic(list, "rtp/pr", 0), percent = statistic(list, "rtp/pl", 0);

	*statistics = (struct plenum_statistics){
		.octets_sent = statistic(list, "nt/os", 0),
		.octets_received = statistic(list, "nt/or", 0),
		.packets_sent = statistic(list, "rtp/ps", 0),
		.packets_received = received,
		.packets_lost = statistic(list, "plenum/lost",
					  percent < 100 ? received * percent / (100 - percent) : 0),
		.packets_discarded = statistic(list, "plenum/discarded", 0),
		.jitter_us = (uint32_t)statistic(list, "plenum/jitter",
						 1000 * statistic(list, "rtp/jit", 0)),
		.round_trip_us = (uint32_t)statistic(list, "plenum/rtt",
						     2000 * statistic(list, "rtp/delay", 0)),
	};
}

static const char keys[] = "0123456789*#ABCD", key_letters[] = "0123456789soabcd";

void h248_key_name(char key, char name[3])
{
	snprintf(name, 3, "d%c", key_letters[strcspn(keys, (char[]){ key, '\0' })]);
}

char h248_named_key(const char *name)
{
	if (!name || strlen(name) != 2 || !text_after(name, "d"))
		return '\0';
	return keys[strcspn(key_letters, (char[]){ (char)tolower((unsigned char)name[1]), '\0' })];
}
