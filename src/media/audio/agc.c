#include "media/audio/agc.h"

#include <math.h>
#include <sys/param.h>

/* Levels, in dBov. */
enum {
	NOMINAL = -26,	 /* ITU-T P.56's active level, at which speech codecs are tested */
	CEILING = -14,	 /* a tick of nominal speech is seldom louder */
	UNNOTICED = -62, /* a background may be raised so far */
	SILENCE = -100,
};

/* Differences, in dB. */
enum {
	BOOST_MOST = 24,
	CUT_MOST = 20,
	ENGAGE_BEYOND = 4,
	RELEASE_WITHIN = 2,
	CLEAR_OF_BACKGROUND = 17, /* more than a crowd's murmur swells by itself */
	MURMUR_DIP = 9,
	ABOVE_BACKGROUND = 7,
	SYLLABLE_FALL = 6,
	ACTIVE_RANGE = 20, /* of the ticks that make up the speech level */
	OUTLIER = 4,
	FAR_OFF = 3,
	BEYOND_SPEECH = 14, /* no tick of speech is so far above its level */
};

enum {
	CLICK_TICKS = 3,
	HOLD_TICKS = 6, /* for the weak end of a word */
	FIRST_TICKS = 50,
	DOUBT_TICKS = 180, /* divided by the ticks heard: how many dB the level may be out */
};

/* Rates, in dB a tick. */
static const float BACKGROUND_RISE = 0.05F, BACKGROUND_FALL = 0.3F, DRIFT = 0.03F, RETURN = 0.1F,
		   PAUSE_FADE = 3, PEAK_RECOVERY = 0.3F;

/* P.56 also counts the ticks of a word that are too weak to be learnt from. */
static const float WEAK_TICKS_DB = 1.3F;

/* Never 0: passthrough would start in each pause, and cost a change of encoder at the next word. */
static const float BOOST_LEAST_DB = 0.25F;

static float clamp(float value, float least, float most)
{
	return fmaxf(least, fminf(value, most));
}

/* The RMS of speech is about 1.3 times its mean magnitude. */
static float to_dbov(unsigned level)
{
	return level ? 20 * log10f(1.3F * (float)level / 32768) : SILENCE;
}

/*
 * Settles where a seventh of the ticks are lower: in a talker's pauses, but above the rare dips of
 * a crowd's murmur. Silence says nothing, since with DTX the background is only sent around speech.
 */
static void follow_background(struct agc *agc, float dbov)
{
	if (dbov <= SILENCE)
		return;

	float before = agc->background < 0 ? agc->background : dbov;
	agc->background = fminf(dbov + MURMUR_DIP,
				clamp(dbov, before - BACKGROUND_FALL, before + BACKGROUND_RISE));
}

static void remember(struct agc *agc, uint8_t below)
{
	if (agc->remembered == AGC_MEMORY_TICKS)
		agc->tally[agc->memory[agc->next]]--;
	else
		agc->remembered++;
	agc->memory[agc->next] = below;
	agc->tally[below]++;
	agc->next = (agc->next + 1) % AGC_MEMORY_TICKS;
}

/* The mean power of the ticks around the loudest tenth, which leaves out a cough and a breath. */
static float speech_level(const struct agc *agc)
{
	int loud = 0;
	float power = 0, ticks = 0;

	for (unsigned louder = agc->tally[0]; 10 * louder < agc->remembered;)
		louder += agc->tally[++loud];
	for (int at = MAX(0, loud - OUTLIER); at < MIN(AGC_LEVELS, loud + ACTIVE_RANGE); at++) {
		power += (float)agc->tally[at] * powf(10, (float)-at / 10);
		ticks += (float)agc->tally[at];
	}
	return 10 * log10f(power / ticks) - WEAK_TICKS_DB;
}

static void learn_syllable(struct agc *agc)
{
	for (unsigned i = 0; i < agc->syllable_ticks; i++)
		remember(agc, agc->syllable[i]);
	agc->speech = speech_level(agc);

	float doubt = (float)DOUBT_TICKS / (float)agc->remembered;
	/* Much that is faint is not the talker, but what is loud mostly is. */
	if (agc->speech > NOMINAL)
		doubt /= 2;
	agc->engaged = fabsf(agc->speech - NOMINAL) >
		       (float)(agc->engaged ? RELEASE_WITHIN : ENGAGE_BEYOND) + doubt;
}

static bool was_syllable(const struct agc *agc, uint8_t now_below)
{
	return agc->syllable_ticks > CLICK_TICKS &&
	       now_below >= agc->syllable_top + SYLLABLE_FALL / 2 &&
	       -(float)agc->syllable_top >= agc->background + CLEAR_OF_BACKGROUND;
}

/*
 * A sound counts only once it has fallen again. A fan that is switched on does not, though the VAD
 * takes it for speech at first; nor does noise that DTX cuts off.
 */
static void follow_syllable(struct agc *agc, float dbov, bool voiced)
{
	uint8_t below = (uint8_t)lrintf(fmaxf(0, -dbov));

	if (agc->syllable_ticks && (!voiced || below >= agc->syllable_top + SYLLABLE_FALL)) {
		if (dbov > SILENCE && was_syllable(agc, below))
			learn_syllable(agc);
		agc->syllable_ticks = 0;
	}
	if (agc->syllable_ticks == AGC_SYLLABLE_TICKS)
		agc->syllable_ticks = 0;
	if (!voiced || below >= AGC_LEVELS)
		return;
	agc->syllable_top = agc->syllable_ticks ? MIN(agc->syllable_top, below) : below;
	agc->syllable[agc->syllable_ticks++] = below;
}

/* What comes before a talker's first word, such as a breath, is much fainter than that word. */
static void check_first_impression(struct agc *agc, float dbov)
{
	if (agc->remembered && agc->remembered < FIRST_TICKS && dbov > agc->speech + BEYOND_SPEECH)
		*agc = (struct agc){ .background = agc->background };
}

/* Quickly while it is far off, and then too slowly to be heard. */
static void steer(struct agc *agc)
{
	float wanted = agc->engaged ? clamp(NOMINAL - agc->speech, -CUT_MOST, BOOST_MOST) : 0;
	float off = fabsf(wanted - agc->correction_db), step = off > FAR_OFF  ? off / 6
							       : agc->engaged ? DRIFT
									      : RETURN;

	agc->correction_db = clamp(wanted, agc->correction_db - step, agc->correction_db + step);
}

static float boost(struct agc *agc, float dbov)
{
	float full = agc->correction_db;
	float audible = clamp(agc->background + full - UNNOTICED, 0, full);

	agc->pause_db =
		agc->pause_ticks < HOLD_TICKS ? 0 : fminf(agc->pause_db + PAUSE_FADE, audible);
	agc->peak_db = clamp(fmaxf(dbov + full - CEILING, agc->peak_db - PEAK_RECOVERY), 0, full);
	return fmaxf(BOOST_LEAST_DB, full - fmaxf(agc->pause_db, agc->peak_db));
}

void agc_tick(struct agc *agc, unsigned level, bool speech)
{
	float dbov = to_dbov(level);

	follow_background(agc, dbov);

	bool voiced = speech && dbov >= agc->background + ABOVE_BACKGROUND;
	if (voiced)
		check_first_impression(agc, dbov);
	follow_syllable(agc, dbov, voiced);
	agc->pause_ticks = voiced ? 0 : MIN(agc->pause_ticks + 1, HOLD_TICKS);
	steer(agc);
	agc->gain_db = agc->correction_db > 0 ? boost(agc, dbov) : agc->correction_db;
}
