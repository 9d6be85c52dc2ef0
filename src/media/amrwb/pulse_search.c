/*
 * The search of the algebraic codebook. Pulses are placed two at a time, each pair at the best of
 * all 256 places on its two tracks, and then pairs are lifted and placed again. For a given gain,
 * the error of a pair is a sum of three terms, which vectors can try a track at a time.
 *
 * Here the positions of a subframe are listed track by track.
 */
#include <math.h>
#include <string.h>

#include "media/amrwb/pulses.h"
#include "media/amrwb/vector.h"

struct problem {
	/* The product of the responses from any two positions. A row is read one past its end. */
	_Alignas(32) float products[SUBFRAME + 1][SUBFRAME];
	float energies[SUBFRAME]; /* its diagonal */
	float correlation[SUBFRAME];
	unsigned count; /* of pulses */
	float first_gain;
};

struct attempt {
	_Alignas(32) float products[SUBFRAME]; /* of the pulses' response with each position's */
	float sums[SUBFRAME];		       /* of the pulses at each position */
	float correlation, energy;
	uint8_t positions[PULSES_MAX];
};

/* For one more pulse on a track: its better sign at each position, and the error that it saves. */
struct choices {
	_Alignas(32) float signs[TRACK_POSITIONS];
	float savings[TRACK_POSITIONS];
};

static unsigned in_time(unsigned position)
{
	return position % TRACK_POSITIONS * TRACKS + position / TRACK_POSITIONS;
}

static void by_track(float *restrict out, const float *restrict in)
{
	for (unsigned i = 0; i < TRACK_POSITIONS; i++) {
		UNROLLED
		for (unsigned track = 0; track < TRACKS; track++)
			out[track * TRACK_POSITIONS + i] = in[TRACKS * i + track];
	}
}

/* The product for two positions is that for the two after them, and one more term. */
static void multiply_responses(struct problem *problem, const float *response)
{
	_Alignas(32) float last[SUBFRAME], has_next[TRACK_POSITIONS];
	const float *later = memset(problem->products[SUBFRAME], 0, sizeof(problem->products[0]));

	for (unsigned i = 0; i < SUBFRAME; i++)
		last[i] = response[SUBFRAME - 1 - in_time(i)];
	for (unsigned i = 0; i < TRACK_POSITIONS; i++)
		has_next[i] = i + 1 < TRACK_POSITIONS ? 1 : 0;
	for (unsigned time = SUBFRAME; time--;) {
		unsigned position = time % TRACKS * TRACK_POSITIONS + time / TRACKS;
		vector *row = vectors(problem->products[position]), factor = all(last[position]);
		unsigned i = 0;
		UNROLLED
		for (; i < SUBFRAME_VECTORS - BLOCK_VECTORS; i++)
			row[i] = vectors(later + TRACK_POSITIONS)[i] + factor * vectors(last)[i];
		UNROLLED
		for (unsigned j = 0; j < BLOCK_VECTORS; j++)
			row[i + j] = vectors(later + 1)[j] * vectors(has_next)[j] +
				     factor * vectors(last)[i + j];
		later = problem->products[position];
	}
}

static void pose(struct problem *problem, const struct pulse_target *target)
{
	vector energies = all(1e-6F);

	multiply_responses(problem, target->response);
	by_track(problem->correlation, target->correlation);
	for (unsigned i = 0; i < SUBFRAME; i++)
		problem->energies[i] = problem->products[i][i];
	for (unsigned i = 0; i < SUBFRAME_VECTORS; i++)
		energies += vectors(problem->energies)[i];
	problem->count = pulses_in_subframe(target->mode);
	/* The gain at which the pulses would make about half of the target's energy. */
	problem->first_gain = sqrtf(target->energy / 2 * SUBFRAME / sum_of_lanes(energies) /
				    (float)(problem->count + 2));
}

static inline void add_pulse(const struct problem *problem, struct attempt *attempt,
			     unsigned position, float sign)
{
	attempt->energy += 2 * sign * attempt->products[position] + problem->energies[position];
	attempt->correlation += sign * problem->correlation[position];
	attempt->sums[position] += sign;
	UNROLLED
	for (unsigned i = 0; i < SUBFRAME_VECTORS; i++)
		vectors(attempt->products)[i] += vectors(problem->products[position])[i] * sign;
}

static inline void lift(const struct problem *problem, struct attempt *attempt, unsigned pulse)
{
	unsigned position = attempt->positions[pulse];

	add_pulse(problem, attempt, position, -copysignf(1, attempt->sums[position]));
}

/* No index has opposite pulses at one position, so a pulse that is there decides the sign. */
static inline void weigh(struct choices *choices, const struct problem *problem,
			 const struct attempt *attempt, unsigned start, float gain)
{
	UNROLLED
	for (unsigned i = 0; i < BLOCK_VECTORS; i++) {
		vector left = vectors(problem->correlation + start)[i] -
			      vectors(attempt->products + start)[i] * gain;
		vector sums = vectors(attempt->sums + start)[i];
		vector signs = either(either(sums == 0, left, sums) < 0, all(-1), all(1));
		vectors(choices->signs)[i] = signs;
		vectors(choices->savings)[i] =
			signs * left - vectors(problem->energies + start)[i] * (gain / 2);
	}
}

/* The position rides in the lowest bits of each value, so that one maximum finds both. */
static inline unsigned best_of(const vector values[BLOCK_VECTORS])
{
	union {
		float value;
		uint32_t bits;
	} best;
	vector most = all(-INFINITY);

	UNROLLED
	for (int i = 0; i < BLOCK_VECTORS; i++)
		most = larger((vector)(((vector_bits)values[i] & -TRACK_POSITIONS) |
				       (LANE_NUMBERS + i * LANES)),
			      most);
	best.value = largest_lane(most);
	return best.bits % TRACK_POSITIONS;
}

/* The best position on the second track, with whichever on the first suits it. */
static inline unsigned best_second(const float (*rows)[SUBFRAME], unsigned second_start,
				   const struct choices *first, const struct choices *second,
				   float gain)
{
	vector most[2][BLOCK_VECTORS];

	UNROLLED
	for (unsigned i = 0; i < BLOCK_VECTORS; i++) {
		vector factor = vectors(second->signs)[i] * gain;
		most[0][i] = most[1][i] = all(-INFINITY);
		UNROLLED
		for (unsigned k = 0; k < TRACK_POSITIONS; k++)
			most[k % 2][i] =
				larger(most[k % 2][i],
				       first->savings[k] - vectors(rows[k] + second_start)[i] *
								   first->signs[k] * factor);
		most[0][i] = larger(most[0][i], most[1][i]) + vectors(second->savings)[i];
	}
	return best_of(most[0]);
}

static inline unsigned best_first(const float *products, const struct choices *first, float factor)
{
	vector savings[BLOCK_VECTORS];

	UNROLLED
	for (unsigned i = 0; i < BLOCK_VECTORS; i++)
		savings[i] = vectors(first->savings)[i] -
			     vectors(products)[i] * vectors(first->signs)[i] * factor;
	return best_of(savings);
}

/* Places two pulses anew on the tracks that they have. */
static void place_pair(const struct problem *problem, struct attempt *attempt, unsigned one,
		       unsigned other, float gain)
{
	unsigned first_start = attempt->positions[one] & -TRACK_POSITIONS;
	unsigned second_start = attempt->positions[other] & -TRACK_POSITIONS;
	struct choices first, second;

	weigh(&first, problem, attempt, first_start, gain);
	weigh(&second, problem, attempt, second_start, gain);

	unsigned j =
		best_second(problem->products + first_start, second_start, &first, &second, gain);
	unsigned i = best_first(problem->products[second_start + j] + first_start, &first,
				second.signs[j] * gain);
	attempt->positions[one] = (uint8_t)(first_start + i);
	attempt->positions[other] = (uint8_t)(second_start + j);
	add_pulse(problem, attempt, first_start + i, first.signs[i]);
	add_pulse(problem, attempt, second_start + j, second.signs[j]);
}

static float gain_of(const struct attempt *attempt)
{
	return fabsf(attempt->correlation) / (attempt->energy + 1e-6F);
}

/* Each start takes the tracks in another order. For two pulses, that also chooses the tracks. */
static void place_all(const struct problem *problem, struct attempt *attempt, unsigned start)
{
	memset(attempt, 0, sizeof(*attempt));
	for (unsigned i = 0; i < problem->count; i++)
		attempt->positions[i] = (uint8_t)((i + start) % TRACKS * TRACK_POSITIONS);
	for (unsigned i = 0; i < problem->count; i += 2)
		place_pair(problem, attempt, i, i + 1, problem->first_gain);
}

/* With other partners than at first, where there are any. */
static void place_again(const struct problem *problem, struct attempt *attempt)
{
	for (unsigned one = 0; one < problem->count; one += 2) {
		unsigned other = (one + 3) % problem->count;
		float gain = gain_of(attempt);

		lift(problem, attempt, one);
		lift(problem, attempt, other);
		place_pair(problem, attempt, one, other, gain);
	}
}

void IN_SET(search_pulses)(const struct pulse_target *target, float codevector[SUBFRAME])
{
	struct problem problem;
	struct attempt attempts[TRACKS], *best = attempts;

	pose(&problem, target);

	/* More starts or rounds than these gain nothing that PESQ can show. */
	unsigned starts = problem.count <= TRACKS ? TRACKS : 1;
	for (unsigned start = 0; start < starts; start++) {
		struct attempt *attempt = &attempts[start];
		place_all(&problem, attempt, start);
		if (attempt->correlation * gain_of(attempt) > best->correlation * gain_of(best))
			best = attempt;
	}
	place_again(&problem, best);
	for (unsigned i = 0; i < TRACK_POSITIONS; i++) {
		UNROLLED
		for (unsigned track = 0; track < TRACKS; track++)
			codevector[TRACKS * i + track] = best->sums[track * TRACK_POSITIONS + i];
	}
}
