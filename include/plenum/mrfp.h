/*
 * The interface between the focus and whatever carries its media (the MRFP).
 *
 * It is H.248's connection model. A conference is a context, and each participant is a termination
 * in it; terminations in one context hear one another. A context comes into being with its first
 * termination and vanishes with its last.
 *
 * Every function here, in both directions, is called on the control thread and must not block.
 */
#ifndef PLENUM_MRFP_H
#define PLENUM_MRFP_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "plenum/address.h"

/*
 * Rises when the interface grows. Structures grow only at their ends, and a driver is asked for
 * nothing beyond its `features`, so one that was built against an earlier header goes on working.
 */
#define PLENUM_MRFP_VERSION 4

enum {
	PLENUM_NAME_SIZE = 65,
	PLENUM_ENCODING_SIZE = 24,
	PLENUM_PARAMETERS_SIZE = 144,
	PLENUM_FORMATS_MAX = 16,
	PLENUM_KEY_SIZE = 46,
	PLENUM_KEYS_MAX = 4,
	PLENUM_MKI_SIZE_MAX = 128,
	PLENUM_KDR_MAX = 24,
	PLENUM_FILE_NAME_SIZE = 201,
	PLENUM_GAIN_MAX_DB = 24,
	PLENUM_PARAMETER_SETS_SIZE = 256,
};

/* What a driver may have, beyond mixing G.711, G.722, AMR and AMR-WB. */
enum plenum_feature {
	PLENUM_FEATURE_CODECS = 1 << 0,	    /* Opus, G.729 and comfort noise */
	PLENUM_FEATURE_SRTP = 1 << 1,	    /* the keys of a command */
	PLENUM_FEATURE_SIGNALS = 1 << 2,    /* PLENUM_SIGNAL, and auxiliary terminations */
	PLENUM_FEATURES_ALL = (1 << 3) - 1, /* of version 2 */
	PLENUM_FEATURE_VIDEO = 1 << 3,	    /* video terminations */
	PLENUM_FEATURE_KEYING = 1 << 4,	    /* the `keying` of a command */
	PLENUM_FEATURE_AGC = 1 << 5,	    /* the `agc` of a command, and of a reply */
};

/* An RTP payload format, in the words of SDP's rtpmap and fmtp. */
struct plenum_format {
	uint32_t clock_rate;
	uint8_t payload_type;
	uint8_t channels;
	char encoding[PLENUM_ENCODING_SIZE];
	char parameters[PLENUM_PARAMETERS_SIZE];
};

/* One end of a stream: H.248's Local or Remote descriptor. */
struct plenum_descriptor {
	union plenum_address rtp;
	union plenum_address rtcp; /* not set: no RTCP */
	unsigned ptime_ms;	   /* of the packets that this end wants; 0: the default */
	unsigned format_count;
	struct plenum_format formats[PLENUM_FORMATS_MAX];
};

/* Seen from the termination: one that only sends hears the others and is not heard. */
enum plenum_mode {
	PLENUM_INACTIVE = 0,
	PLENUM_SEND_ONLY = 1,
	PLENUM_RECEIVE_ONLY = 2,
	PLENUM_SEND_RECEIVE = PLENUM_SEND_ONLY | PLENUM_RECEIVE_ONLY,
};

/*
 * The audio stream of a termination.
 *
 * `local` lists what the MRFP must be able to receive. Its `rtp` gives only the address family:
 * the MRFP chooses host and port, and keeps them for as long as the family stays the same.
 *
 * `remote` is where it sends, in the first speech format listed, and the only source it accepts.
 * While `remote.rtp` is not set, nothing flows. RTCP starts when the mode first leaves
 * PLENUM_INACTIVE, and from then on flows in every mode.
 */
struct plenum_stream {
	enum plenum_mode mode;
	bool deaf; /* it is sent silence in place of the mix, so that the line stays alive */
	struct plenum_descriptor local, remote;
};

struct plenum_context_id {
	char mrfp[PLENUM_NAME_SIZE]; /* the driver's name for the MRFP that holds it */
	uint32_t number;	     /* 0 in a command: create a context */
};

struct plenum_termination_id {
	struct plenum_context_id context;
	char name[PLENUM_NAME_SIZE];
};

/* Totals since the termination was added, and the latest measurements. */
struct plenum_statistics {
	uint64_t packets_sent, packets_received;
	uint64_t octets_sent, octets_received;
	uint64_t packets_lost;
	uint64_t
		packets_discarded; /* malformed, in a format that was not agreed, or a stranger's */
	uint32_t jitter_us;
	uint32_t round_trip_us; /* 0: not known */
};

enum plenum_verb {
	PLENUM_ADD,	 /* a new termination in `id.context`; `id.name` is ignored */
	PLENUM_MODIFY,	 /* replaces the stream and the events whole */
	PLENUM_SUBTRACT, /* ends the termination, and returns its statistics */
	PLENUM_MOVE,	 /* takes the termination to `destination`, keeping its stream */
	PLENUM_AUDIT,	 /* returns the statistics, and changes nothing */
	PLENUM_SIGNAL,	 /* replaces the signal, and stops a tone */
};

/* What the MRFP should report. */
struct plenum_events {
	unsigned inactivity_ms; /* PLENUM_MEDIA_STOPPED after so long; 0: never */
	bool keys;		/* PLENUM_KEY_PRESSED */
};

enum plenum_tone {
	PLENUM_NO_TONE,
	PLENUM_TONE_DIAL,
	PLENUM_TONE_RINGING,
	PLENUM_TONE_BUSY,
	PLENUM_TONE_CONGESTION,
	PLENUM_TONE_WARNING,
};

enum plenum_suite {
	PLENUM_NO_SUITE, /* plain RTP */
	PLENUM_AES_CM_128_HMAC_SHA1_80,
	PLENUM_AES_CM_128_HMAC_SHA1_32,
	PLENUM_AES_256_CM_HMAC_SHA1_80,
	PLENUM_AES_256_CM_HMAC_SHA1_32,
	PLENUM_AEAD_AES_128_GCM,
	PLENUM_AEAD_AES_256_GCM,
};

/* An SRTP master key, followed by its salt. */
struct plenum_key {
	enum plenum_suite suite;
	uint8_t bytes[PLENUM_KEY_SIZE];
};

/* How a peer uses SRTP, where that is more than one key that protects everything (RFC 4568). */
struct plenum_keying {
	bool plain_rtcp;     /* UNENCRYPTED_SRTCP: both ends only authenticate their RTCP */
	unsigned mki_size;   /* bytes of the MKI that names the key in each of its packets; or 0 */
	unsigned more_count; /* keys that it may use beside `remote_key`, in the same suite */
	uint64_t mkis[PLENUM_KEYS_MAX]; /* of `remote_key`, and then of those */
	struct plenum_key more[PLENUM_KEYS_MAX - 1];
	unsigned kdr; /* with AES-CM: it derives session keys every 2^kdr packets; 0: once */
};

/* The bit/s that the RTCP of both ends may take together: b=RS and b=RR (RFC 3556). */
struct plenum_rtcp_bandwidth {
	bool stated; /* if not, the defaults of RFC 3550 hold */
	uint32_t senders, receivers;
};

enum plenum_signal_kind {
	PLENUM_NO_SIGNAL,
	PLENUM_PLAY,   /* to the termination, beside the mix; by an auxiliary one, into the mix */
	PLENUM_RECORD, /* the whole mix, into a new file; only by an auxiliary termination */
};

/*
 * What a termination plays or records. It goes on through a Modify, unless that starts a tone. A
 * recording is complete once the command that ends it has its reply.
 */
struct plenum_signal {
	enum plenum_signal_kind kind;
	char file[PLENUM_FILE_NAME_SIZE]; /* among the MRFP's sounds or recordings */
	unsigned plays;			  /* 0: until it is replaced */
	unsigned gap_ms;		  /* between plays */
	unsigned duration_ms;		  /* of all plays at most, up to 65535; 0: no limit */
	uint32_t serial;		  /* the sender's name for it, below 2^31 */
};

/* What a peer has agreed to send and to obey in RTCP (RFC 4585, 5104). */
enum plenum_feedback {
	PLENUM_FEEDBACK_NACK = 1 << 0,
	PLENUM_FEEDBACK_PLI = 1 << 1,
	PLENUM_FEEDBACK_FIR = 1 << 2,
	PLENUM_FEEDBACK_TMMBR = 1 << 3,
};

/*
 * A participant's video is a termination of its own, in the same context, whose one stream has
 * video formats. Nothing is transcoded. It is sent the picture of the other video termination that
 * has the highest rank, among those that send us one in its format; of equals, the one that was
 * added first.
 */
struct plenum_video {
	bool present; /* it is such a termination; this never changes after the Add */
	uint32_t rank;
	uint32_t refreshes;	 /* rises each time that the peer asks for a key frame by SIP */
	unsigned feedback;	 /* a sum of enum plenum_feedback */
	unsigned orientation_id; /* of the extension urn:3gpp:video-orientation, 1 to 14; or 0 */
	unsigned max_kbps; /* that the peer takes, with IP headers (b=AS); 0: it has not said */
	char voice[PLENUM_NAME_SIZE]; /* its participant's audio termination, for lip sync */
	char parameter_sets[PLENUM_PARAMETER_SETS_SIZE]; /* the peer's sprop-parameter-sets or
							    config, as in SDP */
};

/* For a peer behind NAT, or one that sends from another address than its SDP names. */
enum plenum_latch {
	PLENUM_LATCH_NO,
	PLENUM_LATCH_YES,     /* learn the peer's address from its RTP, and send there */
	PLENUM_LATCH_RECEIVE, /* learn it, but go on sending to the signalled one */
};

struct plenum_command {
	enum plenum_verb verb;
	struct plenum_termination_id id;
	struct plenum_stream audio;  /* Add, Modify */
	struct plenum_events events; /* Add, Modify */
	enum plenum_tone tone; /* Add, Modify: played in place of the mix; none stops the last */
	unsigned tone_ms;      /* up to 65535 */
	struct plenum_context_id destination; /* Move */

	/* Since version 2. A driver may ignore `gain_db` and `report_talk`. */
	struct plenum_key local_key; /* Add, Modify: protects what is sent */
	struct plenum_key
		remote_key;	     /* Add, Modify: and what is received, once there is a remote */
	int gain_db;		     /* Add, Modify: of its voice in the mix */
	bool report_talk;	     /* Add, Modify: PLENUM_TALK_STARTED and PLENUM_TALK_STOPPED */
	bool auxiliary;		     /* Add: it has no stream, and is there for its signal */
	struct plenum_signal signal; /* Signal */
	bool traced;		     /* the operator is tracing this call; for the h248 driver */

	/* Since version 3. A driver may ignore it. */
	uint16_t port; /* Add: the RTP port that the stream had before a restart, or 0 */
	struct plenum_video
		video; /* Add, Modify: with PLENUM_FEATURE_VIDEO. Its stream is in `audio` */

	/* Since version 4, in an Add or a Modify. A driver may ignore the last two. */
	struct plenum_keying keying; /* with PLENUM_FEATURE_KEYING; else all zeros */
	struct plenum_rtcp_bandwidth rtcp_bandwidth;
	enum plenum_latch latch; /* without it, the MRFP may still latch by its own settings */

	/* Since version 4, in an Add or a Modify, with PLENUM_FEATURE_AGC. */
	bool agc; /* its speech is brought to a common level, before `gain_db` */

	/* Since version 4, in an Add. A driver may ignore it. */
	bool restored; /* its call is up, and has lost its termination: a refusal may end it */
};

enum plenum_status {
	PLENUM_OK,
	PLENUM_UNKNOWN_CONTEXT,
	PLENUM_UNKNOWN_TERMINATION,
	PLENUM_UNSUPPORTED,  /* a format or an address that this MRFP cannot serve */
	PLENUM_NO_RESOURCES, /* no port, descriptor or capacity is left */
	PLENUM_UNAVAILABLE,  /* no MRFP is in service, or it did not answer */
	PLENUM_NO_SUCH_FILE,
	PLENUM_FILE_EXISTS,
	PLENUM_BAD_FILE, /* it cannot be read as sound, or cannot be written */
};

/* A command that fails has changed nothing, and only `status` is set. */
struct plenum_reply {
	enum plenum_status status;
	struct plenum_termination_id id;
	union plenum_address rtp; /* Add, Modify: what to put in SDP; RTCP is a port up */
	struct plenum_statistics statistics; /* Subtract, Audit */

	/* Since version 4; read only with PLENUM_FEATURE_AGC. */
	bool agc; /* Add, Modify: it was asked for, and this termination's MRFP has it */
};

enum plenum_event_type {
	PLENUM_MEDIA_STOPPED, /* neither RTP nor RTCP has come for `inactivity_ms`; told once */
	PLENUM_MEDIA_LOST,  /* the termination is gone, with its MRFP or from it; always reported */
	PLENUM_TONE_ENDED,  /* it was played to its end; always reported */
	PLENUM_KEY_PRESSED, /* by RFC 4733 or as a tone, once, when the key is let go */
	PLENUM_SIGNAL_ENDED, /* it was played to its end, or recording failed; always reported */
	PLENUM_TALK_STARTED,
	PLENUM_TALK_STOPPED,
	PLENUM_REFRESH_WANTED, /* a key frame must be asked for by SIP; at a limited rate, and
				  always reported */
	/* Since version 4. A driver need not report it; one that does, does so at a limited rate.
	 */
	PLENUM_UNSIGNALLED_SOURCE,
};

/* RTP that is being dropped for where it comes from, while none comes from where it should. */
struct plenum_unsignalled {
	union plenum_address source;   /* not set: that has ended */
	union plenum_address expected; /* the remote address, or the one that was latched on to */
	bool latched;
};

struct plenum_event {
	enum plenum_event_type type;
	struct plenum_termination_id id;
	char key;	 /* 0 to 9, *, #, or A to D */
	uint32_t serial; /* of the signal that has ended */

	struct plenum_unsignalled unsignalled; /* since version 4; read only for its own event */
};

enum plenum_service {
	PLENUM_IN_SERVICE,
	PLENUM_DRAINING,
	PLENUM_OUT_OF_SERVICE
};

/* An MRFP and what the focus holds on it. */
struct plenum_mrfp {
	const char *name;
	union plenum_address address; /* of its control link, if it has one */
	enum plenum_service service;
	size_t contexts, terminations;
};

/* Whose terminations a focus answers for. The ids are letters and digits. */
struct plenum_lineage {
	const char *node; /* its id in a cluster, where MRFPs serve others too; else empty */
	const char *predecessors; /* the nodes whose terminations are now its own, with commas */
	bool restoring;		  /* more may be adopted, so none may be cleared as unknown yet */
};

typedef void plenum_mrfp_fn(void *arg, const struct plenum_mrfp *mrfp);
typedef void plenum_reply_fn(void *arg, const struct plenum_reply *reply);

/* What the focus gives a driver. It outlives the driver's instance. */
struct plenum_mrfp_host {
	struct event_base *loop; /* libevent's, for the driver's sockets and timers */
	void (*notify)(void *arg, const struct plenum_event *event);
	void *arg;
};

struct plenum_mrfp_driver {
	unsigned version; /* PLENUM_MRFP_VERSION */
	const char *name;

	/* Returns an instance, or NULL with a sentence in `error`. `options` are the driver's. */
	void *(*open)(const struct plenum_mrfp_host *host, const void *options, char *error,
		      size_t error_size);

	/* Replies to the commands still running, lets go of everything, and frees the instance. */
	void (*close)(void *instance);

	/* Tells whether an Add could succeed now. */
	bool (*ready)(void *instance);

	/*
	 * Starts a command, copying what it needs. Calls `done` exactly once, and never from within
	 * this call. The focus keeps at most one command running for each termination.
	 */
	void (*submit)(void *instance, const struct plenum_command *command, plenum_reply_fn *done,
		       void *arg);

	/* Calls `each` for every MRFP that it knows. */
	void (*list)(void *instance, plenum_mrfp_fn *each, void *arg);

	unsigned features; /* since version 2: a sum of enum plenum_feature */

	/*
	 * Since version 3, for a driver whose terminations outlive the focus. Any other leaves all
	 * three NULL. None of them calls back from within.
	 */

	/* Called before the loop first runs, and whenever the lineage changes. Keep a copy. */
	void (*succeed)(void *instance, const struct plenum_lineage *lineage);

	/*
	 * Takes up a termination that an earlier focus added, whose stream is at `rtp`; or fails. A
	 * Modify follows, which also stops its signal. If it proves gone, it is reported lost.
	 */
	bool (*adopt)(void *instance, const struct plenum_termination_id *id,
		      const union plenum_address *rtp);

	/*
	 * Forgets every termination and leaves it running, for another focus to adopt. Commands for
	 * them fail from now on, and no more is sent of those under way. Until the next `succeed`,
	 * nothing is cleared as unknown.
	 */
	void (*abandon)(void *instance);
};

/* What a shared object defines. Its `options` are the text of the setting media.driver_options. */
extern __attribute__((visibility("default"))) const struct plenum_mrfp_driver plenum_driver;

#endif
