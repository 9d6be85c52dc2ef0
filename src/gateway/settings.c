/* The descriptors of a command. A whole command is checked here before anything is changed. */
#include <string.h>
#include <sys/param.h>

#include "base/util/memory.h"
#include "base/util/text.h"
#include "gateway/private.h"
#include "h248/descriptor.h"
#include "h248/signal.h"
#include "h248/unsignalled.h"
#include "h248/video.h"

enum {
	TONE_DEFAULT_MS = 30000,
	SECONDS_MOST = 86400,
	SILENCE_LEAST_MS = 100
};

static const char *const packages[] = { "g-1",	      "root-1", "nt-1",	    "rtp-1",
					"it-1",	      "dd-1",	"cg-1",	    "adid-1",
					"hangterm-1", "aasb-1", "aasrec-1", "plenum-5" };

/* Tells a package that we lack from an item that one of ours lacks. */
static struct fault unsupported(const char *name, unsigned code, const char *text)
{
	size_t length = strcspn(name, "/");

	for (size_t i = 0; i < COUNT_OF(packages); i++)
		if (strncasecmp(packages[i], name, length) == 0 && packages[i][length] == '-')
			return (struct fault){ code, text };
	return name[length] ? (struct fault){ 440, "this package is not supported" }
			    : (struct fault){ code, text };
}

static struct fault apply_mode(struct plenum_stream *audio, const char *value)
{
	for (enum plenum_mode mode = PLENUM_INACTIVE; mode <= PLENUM_SEND_RECEIVE; mode++) {
		if (h248_word_is(value, h248_mode_token(mode))) {
			audio->mode = mode;
			return NO_FAULT;
		}
	}
	return (struct fault){ 517, "this mode is not supported" };
}

static struct fault apply_gain(struct plenum_command *command, const char *value)
{
	bool negative = value && *value == '-';
	uint64_t size;

	if (!text_to_number(negative ? value + 1 : value, PLENUM_GAIN_MAX_DB, &size))
		return (struct fault){ 449, "the gain must be from -24 to 24" };
	command->gain_db = negative ? -(int)size : (int)size;
	return NO_FAULT;
}

static struct fault apply_latch(struct plenum_command *command, const char *value)
{
	static const char *const words[] = { [PLENUM_LATCH_NO] = "no",
					     [PLENUM_LATCH_YES] = "yes",
					     [PLENUM_LATCH_RECEIVE] = "receive" };
	int index = value ? text_index(value, words, COUNT_OF(words)) : -1;

	if (index < 0)
		return (struct fault){ 449, "latch must be no, yes or receive" };
	command->latch = (enum plenum_latch)index;
	return NO_FAULT;
}

static struct fault apply_switch(bool *on, const char *value)
{
	*on = text_is(value, "yes");
	return *on || text_is(value, "no") ? NO_FAULT
					   : (struct fault){ 449, "the value must be yes or no" };
}

static struct fault apply_property(struct plenum_command *command, const struct h248_node *property)
{
	if (h248_word_is(property->name, H248_MODE))
		return apply_mode(&command->audio, property->value);
	if (text_is(property->name, "plenum/gain"))
		return apply_gain(command, property->value);
	if (text_is(property->name, "plenum/latch"))
		return apply_latch(command, property->value);
	if (text_is(property->name, "plenum/agc"))
		return apply_switch(&command->agc, property->value);
	if (text_is(property->name, "plenum/restored"))
		return apply_switch(&command->restored, property->value);
	/* Only accepted: the marking is media.dscp's, and the jitter buffer adapts. */
	if (h248_word_is(property->name, H248_RESERVED_VALUE) ||
	    h248_word_is(property->name, H248_RESERVED_GROUP) ||
	    text_is(property->name, "ds/dscp") || text_is(property->name, "nt/jit"))
		return NO_FAULT;

	unsigned code = command->video.present ? h248_read_video(property, &command->video) : 445;
	if (code != 445)
		return (struct fault){ code, "this value of a video property cannot be used" };
	return unsupported(property->name, 445, "this property is not supported");
}

static void set_remote(struct plenum_command *command, const struct h248_sdp *sdp)
{
	static const struct plenum_descriptor nowhere;

	command->audio.remote =
		address_is_unicast(&sdp->descriptor.rtp) ? sdp->descriptor : nowhere;
	command->remote_key = sdp->key;
	command->keying = sdp->keying;
	command->rtcp_bandwidth = sdp->rtcp_bandwidth;
}

static struct fault apply_sdp(struct plenum_command *command, const struct h248_node *side,
			      bool local)
{
	struct h248_sdp sdp;
	unsigned code = side->text ? h248_read_sdp(side, h248_medium_of(command), &sdp) : 442;

	if (code)
		return (struct fault){ code, code == 515 ? "no medium or codec here is supported"
							 : "the SDP is malformed" };
	if (!local) {
		set_remote(command, &sdp);
		return NO_FAULT;
	}
	if (!sdp.descriptor.format_count)
		return (struct fault){ 441, "Local may not be empty" };
	command->audio.local = sdp.descriptor;
	command->local_key = sdp.key;
	return NO_FAULT;
}

static bool is_blank(const struct h248_node *side)
{
	return !side || !side->text || !side->text[strspn(side->text, " \t\r\n")];
}

/* Among alternatives, audio goes first. */
static bool is_video(const struct h248_node *side)
{
	struct h248_sdp sdp;

	return !is_blank(side) && strcasestr(side->text, "m=video") &&
	       h248_read_sdp(side, H248_AUDIO, &sdp);
}

static struct fault apply_stream(struct settings *settings, const struct h248_node *stream,
				 uint64_t id)
{
	const struct h248_node *local = h248_child(stream, H248_LOCAL),
			       *remote = h248_child(stream, H248_REMOTE);
	struct fault fault = NO_FAULT;

	if (settings->command.auxiliary)
		return (struct fault){ 447, "an auxiliary termination has no stream" };
	if (!id || id > UINT16_MAX)
		return (struct fault){ 442, "the stream has no valid id" };
	/* Releasing a stream that we never had is no fault. */
	if (settings->stream_id && id != settings->stream_id)
		return is_blank(local) && is_blank(remote)
			       ? NO_FAULT
			       : (struct fault){ 515, "there can be one stream only" };
	if (!settings->stream_id)
		settings->command.video.present = is_video(local ? local : remote);
	settings->stream_id = (uint16_t)id;

	H248_FOREACH(property, h248_child(stream, H248_LOCAL_CONTROL))
		fault = fault.code ? fault : apply_property(&settings->command, property);
	if (!fault.code && local)
		fault = apply_sdp(&settings->command, local, true);
	return fault.code || !remote ? fault : apply_sdp(&settings->command, remote, false);
}

static struct fault apply_media(struct settings *settings, const struct h248_node *media)
{
	struct fault fault = NO_FAULT;

	if (!h248_child(media, H248_STREAM))
		return apply_stream(settings, media, MAX(settings->stream_id, 1));
	H248_FOREACH(stream, media)
		if (!fault.code && h248_word_is(stream->name, H248_STREAM))
			fault = apply_stream(settings, stream, h248_number(stream, 0));
	return fault;
}

static unsigned seconds_in(const struct h248_node *event, const char *parameter, unsigned fallback)
{
	return (unsigned)MIN(h248_number(h248_child_named(event, parameter), fallback),
			     SECONDS_MOST);
}

static struct fault apply_events(struct settings *settings, const struct h248_node *list)
{
	struct requested_events *events = &settings->events;
	struct plenum_events *watched = &settings->command.events;

	*events = (struct requested_events){ (uint32_t)h248_number(list, 0) };
	*watched = (struct plenum_events){ 0 };
	settings->command.report_talk = false;
	H248_FOREACH(event, list) {
		char key = h248_named_key(text_after(event->name, "dd/"));
		if (text_is(event->name, "adid/ipstop"))
			watched->inactivity_ms = 1000 * seconds_in(event, "dt", 60);
		else if (text_is(event->name, "hangterm/thb"))
			events->heartbeat_s = seconds_in(event, "timerx", 0);
		else if (text_is(event->name, "g/sc"))
			events->completion = true;
		else if (text_is(event->name, "plenum/talk"))
			settings->command.report_talk = true;
		else if (text_is(event->name, H248_REFRESH_EVENT))
			events->refresh = true;
		else if (text_is(event->name, H248_SOURCE_EVENT))
			events->source = true;
		else if (text_is(event->name, "dd/etd"))
			events->end_of_key = watched->keys = true;
		else if (key && !strchr(events->keys, key))
			events->keys[strlen(events->keys)] = key;
		else if (!key && !text_is(event->name, "g/cause") &&
			 !text_is(event->name, "nt/netfail"))
			return unsupported(event->name, 512, "this event cannot be detected");
	}
	watched->keys |= events->keys[0] != '\0';
	return NO_FAULT;
}

static struct fault apply_signals(struct settings *settings, const struct h248_node *list)
{
	struct plenum_command *command = &settings->command;
	const struct h248_node *signal = list->first;

	settings->extras.signals = true;
	command->signal = (struct plenum_signal){ .serial = command->signal.serial + 1 };
	command->tone = h248_named_tone(signal ? signal->name : NULL);
	command->tone_ms = (unsigned)MIN(
		h248_number(h248_child(signal, H248_DURATION), TONE_DEFAULT_MS), UINT16_MAX);
	if (!signal)
		return NO_FAULT;
	if (signal->next || (command->tone ? command->auxiliary : !h248_named_signal(signal->name)))
		return unsupported(signal->name, 513,
				   "this signal, or more than one, cannot be sent");
	if (!command->tone && !h248_read_signal(signal, &command->signal))
		return (struct fault){ 449, "the signal must name one file:// URI" };
	return NO_FAULT;
}

struct fault settings_apply(struct settings *settings, const struct h248_node *command)
{
	struct plenum_stream *audio = &settings->command.audio;
	struct fault fault = NO_FAULT;

	H248_FOREACH(descriptor, command) {
		enum h248_token kind = H248_NO_TOKEN;
		if (h248_word_is(descriptor->name, kind = H248_MEDIA))
			fault = apply_media(settings, descriptor);
		else if (h248_word_is(descriptor->name, kind = H248_EVENTS))
			fault = apply_events(settings, descriptor);
		else if (h248_word_is(descriptor->name, kind = H248_SIGNALS))
			fault = apply_signals(settings, descriptor);
		else if (!h248_word_is(descriptor->name, kind = H248_AUDIT))
			return (struct fault){ 444, "this descriptor is not supported" };
		if (h248_child(command, kind) != descriptor)
			return (struct fault){ 448, "a descriptor is given twice" };
		if (fault.code)
			return fault;
	}
	if (settings->command.video.present &&
	    (settings->command.tone || settings->command.signal.kind))
		return (struct fault){ 513, "a video termination has no signals" };
	if (!audio->local.format_count)
		audio->local = audio->remote;
	return audio->local.format_count || settings->command.auxiliary
		       ? NO_FAULT
		       : (struct fault){ 441, "Local or Remote is needed" };
}

void settings_describe(const struct settings *settings, bool whole, struct h248_node *reply)
{
	const struct plenum_stream *audio = &settings->command.audio;
	struct h248_node *stream = h248_add_number(h248_add(reply, H248_MEDIA, NULL), H248_STREAM,
						   settings->stream_id);

	if (whole)
		h248_add_choice(h248_add(stream, H248_LOCAL_CONTROL, NULL), H248_MODE,
				h248_mode_token(audio->mode));
	h248_add_sdp(stream, H248_LOCAL, &settings->command, &audio->local);
	if (whole && audio->remote.format_count)
		h248_add_sdp(stream, H248_REMOTE, &settings->command, &audio->remote);
}

struct fault root_apply(struct association *from, const struct h248_node *command)
{
	const struct h248_node *events = h248_child(command, H248_EVENTS),
			       *timer = h248_child_named(events, "it/ito"),
			       *media = h248_child(command, H248_MEDIA);
	struct h248_introduction introduction;
	unsigned code = media ? h248_read_introduction(media, &introduction) : 0;

	if (code)
		return (struct fault){ code, "ROOT has only plenum/node, of up to 64 letters and "
					     "digits, and plenum/predecessors" };
	H248_FOREACH(descriptor, command)
		if (descriptor != events && descriptor != media)
			return (struct fault){ 447, "ROOT takes only Events and Media" };
	H248_FOREACH(event, events)
		if (event != timer)
			return unsupported(event->name, 512, "this event cannot be detected");
	if (events) {
		unsigned ms = 10 * (unsigned)MIN(h248_number(h248_child_named(timer, "mit"), 0),
						 UINT16_MAX);
		from->silence_request_id = (uint32_t)h248_number(events, 0);
		from->silence_ms = ms ? MAX(ms, SILENCE_LEAST_MS) : 0;
		association_await_silence(from);
	}
	if (media)
		gateway_receive_introduction(from, &introduction);
	return NO_FAULT;
}

void root_describe(const struct h248_node *audit, struct h248_node *reply)
{
	struct h248_node *list =
		h248_child(audit, H248_PACKAGES) ? h248_add(reply, H248_PACKAGES, NULL) : NULL;

	for (size_t i = 0; list && i < COUNT_OF(packages); i++)
		h248_add_word(list, packages[i], NULL);
}
