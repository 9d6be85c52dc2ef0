#include "sdp/negotiation.h"

#include <string.h>
#include <sys/param.h>

#include "base/format/address.h"
#include "base/runtime/tolerance.h"
#include "base/util/memory.h"
#include "base/util/random.h"
#include "base/util/text.h"
#include "sdp/audio.h"
#include "sdp/bandwidth.h"
#include "sdp/repair.h"
#include "sdp/stream.h"

TOLERANCE(dropped_line, "offer_drops_line");
TOLERANCE(without_media, "offer_without_media");
TOLERANCE(renumbered, "answer_renumbers_payload");

enum {
	MAXPTIME_MS = 240,
	DISCARD_PORT = 9,
};

static void exchange_clear(struct exchange *exchange)
{
	sdp_free(exchange->local);
	sdp_free(exchange->remote);
	*exchange = (struct exchange){ 0 };
}

static void exchange_assign(struct exchange *to, const struct exchange *from)
{
	exchange_clear(to);
	*to = (struct exchange){ sdp_copy(from->local), sdp_copy(from->remote), from->audio };
}

void negotiation_copy(struct negotiation *to, const struct negotiation *from)
{
	*to = *from;
	to->pending = to->agreed = to->in_force = (struct exchange){ 0 };
	exchange_assign(&to->pending, &from->pending);
	exchange_assign(&to->agreed, &from->agreed);
	exchange_assign(&to->in_force, &from->in_force);
	to->printed = mem_strdup(from->printed);
}

void negotiation_clear(struct negotiation *negotiation)
{
	exchange_clear(&negotiation->pending);
	exchange_clear(&negotiation->agreed);
	exchange_clear(&negotiation->in_force);
	free(negotiation->printed);
	negotiation->printed = NULL;
}

static enum offer_verdict check_audio(const struct terms *terms, const struct sdp_media *media)
{
	if (!media->port || !text_is(media->kind, "audio"))
		return OFFER_WITHOUT_AUDIO;
	enum offer_verdict verdict = stream_check(terms, media);

	return verdict == OFFER_ACCEPTED && !audio_choose_speech(media, terms->barred)
		       ? OFFER_UNKNOWN_FORMATS
		       : verdict;
}

/* Keeps to the line in use, else takes the first good one. Reports the line that came nearest. */
static enum offer_verdict choose_audio(const struct negotiation *negotiation,
				       const struct sdp *offer, unsigned *audio)
{
	const struct exchange *before = &negotiation->agreed;
	const struct terms *terms = &negotiation->terms;
	enum offer_verdict nearest = OFFER_WITHOUT_AUDIO;

	*audio = before->audio;
	if (before->local && *audio < offer->media_count &&
	    check_audio(terms, &offer->media[*audio]) == OFFER_ACCEPTED)
		return OFFER_ACCEPTED;
	for (*audio = 0; *audio < offer->media_count; ++*audio) {
		enum offer_verdict verdict = check_audio(terms, &offer->media[*audio]);
		if (verdict == OFFER_ACCEPTED)
			return verdict;
		nearest = MAX(nearest, verdict);
	}
	return nearest;
}

static struct sdp *refuse_every_line(const struct sdp *offer)
{
	struct sdp *answer = sdp_new();

	for (unsigned i = 0; i < offer->media_count; i++) {
		const struct sdp_media *offered = &offer->media[i];
		struct sdp_media *line = sdp_add_media(answer, offered->kind, offered->protocol);
		memcpy(line->first_format, offered->first_format, sizeof(line->first_format));
		memcpy(line->mid, offered->mid, sizeof(line->mid));
	}
	return answer;
}

/* Applies `change` to each stream of ours. Tells whether it has said yes for any. */
static bool any_stream(const struct exchange *exchange, bool (*change)(struct preconditions *))
{
	bool audio = change(&our_audio(exchange)->preconditions);

	return (our_video(exchange) && change(&our_video(exchange)->preconditions)) || audio;
}

/* IR.92 3.2.5: we ask for one AMR frame in a packet, however many the peer asks of us. */
static unsigned ptime_to_ask(const struct sdp_media *line, const struct sdp_media *offered)
{
	return audio_is_amr(audio_encoding_of(line->formats)) ? PTIME_DEFAULT_MS
							      : usable_ptime(offered);
}

static void accept_audio(struct sdp_media *line, const struct sdp_media *offered,
			 const struct negotiation *negotiation)
{
	const struct exchange *before = &negotiation->agreed;

	stream_accept(line, offered,
		      (struct earlier_lines){ before->local ? our_audio(before) : NULL,
					      their_audio(before) });
	line->maxptime_ms = MAXPTIME_MS;
	audio_answer(line, offered, negotiation->terms.barred);
	line->ptime_ms = ptime_to_ask(line, offered);
}

static void count_habits_of_offer(const struct sdp *offer, const struct sdp *before)
{
	if (before && offer->media_count < before->media_count - before->has_stand_in)
		tolerate(&dropped_line, NULL);
	repair_count(offer);
}

enum offer_verdict negotiation_receive_offer(struct negotiation *negotiation,
					     const struct sdp *offer)
{
	struct exchange *pending = &negotiation->pending;

	exchange_clear(pending);
	offer = pending->remote = repair_offer(offer, &negotiation->agreed);
	pending->local = refuse_every_line(offer);

	enum offer_verdict verdict = choose_audio(negotiation, offer, &pending->audio);
	if (verdict != OFFER_ACCEPTED)
		return verdict;

	struct sdp_media *line = our_audio(pending);
	const struct sdp_media *offered = &offer->media[pending->audio];
	if (!preconditions_receive_offer(&line->preconditions, &offered->preconditions))
		return OFFER_PRECONDITION_FAILURE;
	accept_audio(line, offered, negotiation);
	extra_streams_receive_offer(negotiation);
	count_habits_of_offer(offer, negotiation->agreed.local);

	/* Only a first answer to a caller who must wait anyway goes out before we are ready. */
	negotiation->reserved |= negotiation->agreed.local || exchange_peer_ready(pending);
	if (negotiation->reserved)
		any_stream(pending, preconditions_reserve);
	return OFFER_ACCEPTED;
}

/* An offer of other media alone is from somebody who wants no audio. */
static bool leaves_audio_for_later(const struct sdp *offer)
{
	bool has_audio = false, has_open = false;

	for (unsigned i = 0; i < offer->media_count; i++) {
		has_audio |= text_is(offer->media[i].kind, "audio");
		has_open |= offer->media[i].port != 0;
	}
	return has_audio || !has_open;
}

static struct sdp_media *add_stand_in(struct sdp *sdp)
{
	sdp->has_stand_in = true;
	return sdp_add_media(sdp, "audio", "RTP/AVP");
}

bool negotiation_await_media(struct negotiation *negotiation, sa_family_t family)
{
	struct exchange *pending = &negotiation->pending;

	if ((negotiation->agreed.local && !exchange_awaits_media(&negotiation->agreed)) ||
	    !leaves_audio_for_later(pending->remote) ||
	    pending->remote->media_count == SDP_MEDIA_MAX)
		return false;
	pending->audio = pending->remote->media_count;

	struct sdp_media *offered = add_stand_in(pending->remote);
	offered->port = DISCARD_PORT;
	offered->host.any.sa_family = family;
	audio_offer_all(offered, NULL, negotiation->terms.barred);
	accept_audio(add_stand_in(pending->local), offered, negotiation);
	if (!exchange_format(pending))
		return false;
	negotiation->reserved = true;
	tolerate(&without_media, NULL);
	return true;
}

void negotiation_switch_family(struct negotiation *negotiation)
{
	struct exchange *pending = &negotiation->pending;
	sa_family_t family = our_audio(pending)->host.any.sa_family == AF_INET ? AF_INET6 : AF_INET;

	our_audio(pending)->host.any.sa_family = family;
	pending->remote->media[pending->audio].host.any.sa_family = family;
}

void negotiation_offer_again(struct negotiation *negotiation)
{
	exchange_clear(&negotiation->pending);
	negotiation->pending.local = sdp_copy(negotiation->agreed.local);
	negotiation->pending.audio = negotiation->agreed.audio;
}

static void add_first_audio(struct sdp *offer, const struct offer_options *options, bool secure)
{
	struct sdp_media *line = sdp_add_media(offer, "audio", secure ? "RTP/SAVP" : "RTP/AVP");

	line->host.any.sa_family = options->family;
	line->ptime_ms = PTIME_DEFAULT_MS;
	line->maxptime_ms = MAXPTIME_MS;
	line->crypto.tag = 1;
	if (secure)
		crypto_generate(&line->crypto.key, PLENUM_AES_CM_128_HMAC_SHA1_80);
	if (options->preconditions)
		preconditions_propose(&line->preconditions, options->ask_confirmation);
}

/* The audio takes the place of its stand-in, after the lines that were closed. */
static void start_offer(struct negotiation *negotiation, const struct offer_options *options)
{
	struct exchange *pending = &negotiation->pending;
	struct sdp *closed = pending->local, *offer = sdp_new();

	for (unsigned i = 0; closed && i < pending->audio; i++)
		sdp_add_copy(offer, &closed->media[i]);
	add_first_audio(offer, options, negotiation->terms.srtp == SRTP_REQUIRED);
	pending->local = offer;
	pending->audio = offer->media_count - 1;
	sdp_free(closed);
}

/*
 * RFC 6337 5.3: we never hold, so repeating the answer to a hold would leave it stuck. Our key
 * stays, as there may be no answer; if another device gives one, the MRFP starts a new source for
 * it.
 */
static void reopen(struct sdp_media *line)
{
	line->direction = PLENUM_SEND_RECEIVE;
}

void negotiation_offer_all(struct negotiation *negotiation, const struct offer_options *options)
{
	struct exchange *pending = &negotiation->pending;
	bool is_first = !negotiation->agreed.local || exchange_awaits_media(&negotiation->agreed);

	negotiation_offer_again(negotiation);
	if (is_first)
		start_offer(negotiation, options);
	negotiation->reserved = true;
	reopen(our_audio(pending));
	if (our_video(pending))
		reopen(our_video(pending));
	audio_offer_all(our_audio(pending), is_first ? NULL : their_audio(&negotiation->agreed),
			negotiation->terms.barred);
}

/* Tells whether the peer has one of our formats under a number that we do not have it under. */
static void count_habits_of_answer(const struct exchange *exchange)
{
	const struct sdp_media *answered = their_audio(exchange);
	bool any = false;

	for (unsigned i = 0; i < answered->format_count; i++)
		any |= is_renumbered(our_audio(exchange), &answered->formats[i]);
	if (any)
		tolerate(&renumbered, NULL);
	repair_count(exchange->remote);
}

bool negotiation_receive_answer(struct negotiation *negotiation, const struct sdp *answer)
{
	struct exchange *pending = &negotiation->pending;

	if (!pending->local)
		return false;
	sdp_free(pending->remote);
	if (exchange_awaits_media(pending)) {
		pending->remote = sdp_copy(negotiation->agreed.remote);
		return true;
	}
	pending->remote = repair_answer(answer, pending->local);

	const struct sdp_media *answered = &pending->remote->media[pending->audio];
	struct sdp_media *line = our_audio(pending);
	preconditions_receive_answer(&line->preconditions, &answered->preconditions);
	extra_streams_receive_answer(negotiation);
	if (check_audio(&negotiation->terms, answered) != OFFER_ACCEPTED ||
	    !exchange_format(pending) || !stream_is_answered(&negotiation->terms, line, answered))
		return false;
	count_habits_of_answer(pending);
	return true;
}

bool negotiation_reserve(struct negotiation *negotiation)
{
	negotiation->reserved = true;
	return negotiation->agreed.local && any_stream(&negotiation->agreed, preconditions_reserve);
}

/* RFC 3264 8: the version rises by one when the description changes, and only then. */
static const char *print_versioned(struct negotiation *negotiation, struct sdp *sdp,
				   const union plenum_address *rtp)
{
	if (!negotiation->printed) {
		negotiation->session_id = negotiation->version = random_between(1, INT32_MAX / 2);
		negotiation->origin = *rtp;
	}
	sdp->session_id = negotiation->session_id;
	sdp->origin = negotiation->origin;
	sdp->version = negotiation->version;

	char *text = sdp_to_text(sdp);
	if (negotiation->printed && strcmp(text, negotiation->printed) != 0) {
		free(text);
		sdp->version = ++negotiation->version;
		text = sdp_to_text(sdp);
	}
	free(negotiation->printed);
	negotiation->printed = text;
	return text;
}

const char *negotiation_print(struct negotiation *negotiation, const union plenum_address *rtp)
{
	struct exchange *pending = &negotiation->pending;

	struct sdp_media *line = our_audio(pending);
	line->host = *rtp;
	line->port = address_port(rtp);
	line->bandwidth[SDP_AS] = bandwidth_of_audio(line);
	extra_streams_locate(negotiation);
	bandwidth_complete(pending->local);
	return print_versioned(negotiation, pending->local, rtp);
}

const char *negotiation_print_closed(struct negotiation *negotiation,
				     const union plenum_address *rtp)
{
	return print_versioned(negotiation, negotiation->pending.local, rtp);
}

void negotiation_commit(struct negotiation *negotiation)
{
	exchange_clear(&negotiation->agreed);
	negotiation->agreed = negotiation->pending;
	negotiation->pending = (struct exchange){ 0 };
	if (exchange_peer_ready(&negotiation->agreed))
		exchange_assign(&negotiation->in_force, &negotiation->agreed);
}

void negotiation_abandon(struct negotiation *negotiation)
{
	exchange_clear(&negotiation->pending);
}

const char *negotiation_print_unmet(struct negotiation *negotiation)
{
	const struct exchange *agreed = &negotiation->agreed;
	struct sdp *refusal = refuse_every_line(agreed->remote);
	for (unsigned i = 0; i < refusal->media_count && i < agreed->local->media_count; i++) {
		refusal->media[i].preconditions = agreed->local->media[i].preconditions;
		preconditions_give_up(&refusal->media[i].preconditions);
	}

	const char *text = print_versioned(negotiation, refusal, &our_audio(agreed)->host);
	sdp_free(refusal);
	return text;
}

void negotiation_assume_met(struct negotiation *negotiation)
{
	for (unsigned i = 0; i < negotiation->agreed.local->media_count; i++)
		preconditions_assume_met(&negotiation->agreed.local->media[i].preconditions);
	exchange_assign(&negotiation->in_force, &negotiation->agreed);
}

void negotiation_roll_back(struct negotiation *negotiation)
{
	exchange_assign(&negotiation->agreed, &negotiation->in_force);
}

void negotiation_forget_agreed(struct negotiation *negotiation)
{
	exchange_clear(&negotiation->agreed);
	exchange_clear(&negotiation->in_force);
}
