#include "media/amrwb/isf.h"

#include <math.h>
#include <string.h>
#include <sys/param.h>

#include "base/util/memory.h"
#include "media/amrwb/kernels.h"
#include "media/amrwb/tables.h"

enum {
	ENTRIES_MAX = 256,
	SURVIVORS = 4, /* of the first stage, that the second is tried on */
	LEAST_GAP = 128,
	SEARCH_TABLES_SIZE = 9120, /* floats, for all the splits below */
};

/* Of a frame's ISFs, from the residual of the last. */
#define PREDICTION (1.0F / 3)

/* A codebook for some of the ISFs. */
struct split {
	const int16_t *entries;
	uint8_t bits, first, size;
	const float *columns; /* for searching: a row for each ISF, and a row of squared lengths */
};

static struct split splits[] = {
	{ *isf_stage1_low, 8, 0, 9 }, { *isf_stage1_high, 8, 9, 7 }, { *isf_46_bits_0, 6, 0, 3 },
	{ *isf_46_bits_1, 7, 3, 3 },  { *isf_46_bits_2, 7, 6, 3 },   { *isf_46_bits_3, 5, 9, 3 },
	{ *isf_46_bits_4, 5, 12, 4 }, { *isf_36_bits_0, 7, 0, 5 },   { *isf_36_bits_1, 7, 5, 4 },
	{ *isf_36_bits_2, 6, 9, 7 },  { *isf_noise_0, 6, 0, 2 },     { *isf_noise_1, 6, 2, 3 },
	{ *isf_noise_2, 6, 5, 3 },    { *isf_noise_3, 5, 8, 4 },     { *isf_noise_4, 5, 12, 4 },
};

/* The splits of the first stage come first. Each later one refines the one that it lies in. */
struct quantiser {
	const int16_t *mean;
	float prediction;
	unsigned first_stage, count;
	uint8_t splits[ISF_INDICES];
};

const float isf_flat[ORDER] = { 1024, 2048,  3072,  4096,  5120,  6144,	 7168,	8192,
				9216, 10240, 11264, 12288, 13312, 14336, 15360, 3840 };

__attribute__((constructor)) static void make_search_tables(void)
{
	static _Alignas(32) float tables[SEARCH_TABLES_SIZE];
	float *columns = tables;

	for (struct split *split = splits; split < splits + COUNT_OF(splits); split++) {
		unsigned count = 1U << split->bits;
		for (unsigned i = 0; i < count * split->size; i++) {
			float value = split->entries[i];
			columns[i % split->size * count + i / split->size] = value;
			columns[split->size * count + i / split->size] += value * value;
		}
		split->columns = columns;
		columns += (split->size + 1) * count;
	}
}

static const struct quantiser *quantiser_for(unsigned type)
{
	static const struct quantiser quantisers[] = {
		{ isf_mean, PREDICTION, 2, 5, { 0, 1, 7, 8, 9 } },
		{ isf_mean, PREDICTION, 2, 7, { 0, 1, 2, 3, 4, 5, 6 } },
		{ isf_noise_mean, 0, 5, 5, { 10, 11, 12, 13, 14 } },
	};

	return &quantisers[(type != MODE_6_60) + (type == TYPE_SID)];
}

unsigned isf_index_bits(unsigned type, unsigned index)
{
	const struct quantiser *quantiser = quantiser_for(type);

	return index < quantiser->count ? splits[quantiser->splits[index]].bits : 0;
}

/* Each entry's squared distance from `wanted`, less the squared length of that. */
static void measure(const struct split *split, const float wanted[ORDER], float *distances)
{
	unsigned count = 1U << split->bits;
	float weights[ORDER];

	for (unsigned i = 0; i < split->size; i++)
		weights[i] = -2 * wanted[split->first + i];
	kernels->sum_rows(distances, count, split->columns + split->size * count,
			  &(struct weighted_rows){ split->columns, count, weights, split->size });
}

static void add_entry(float values[ORDER], const struct split *split, unsigned index, float sign)
{
	for (unsigned i = 0; i < split->size; i++)
		values[split->first + i] += sign * (float)split->entries[index * split->size + i];
}

/* Chooses the indices that refine one of the first stage, and returns what they add to its
 * distance. */
static float refine(const struct quantiser *quantiser, unsigned coarse, const float wanted[ORDER],
		    uint32_t indices[ISF_INDICES])
{
	const struct split *outer = &splits[quantiser->splits[coarse]];
	_Alignas(32) float distances[ENTRIES_MAX];
	float rest[ORDER], total = 0;

	memcpy(rest, wanted, sizeof(rest));
	add_entry(rest, outer, indices[coarse], -1);
	for (unsigned i = quantiser->first_stage; i < quantiser->count; i++) {
		const struct split *split = &splits[quantiser->splits[i]];
		if (split->first < outer->first || split->first >= outer->first + outer->size)
			continue;
		measure(split, rest, distances);
		indices[i] = kernels->least(distances, 1U << split->bits);
		total += distances[indices[i]];
	}
	return total;
}

static void search(const struct quantiser *quantiser, unsigned coarse, const float wanted[ORDER],
		   uint32_t indices[ISF_INDICES])
{
	const struct split *split = &splits[quantiser->splits[coarse]];
	_Alignas(32) float distances[ENTRIES_MAX];
	uint32_t tried[ISF_INDICES];
	float least = INFINITY;

	memcpy(tried, indices, sizeof(tried));
	measure(split, wanted, distances);
	for (int survivor = 0; survivor < SURVIVORS; survivor++) {
		tried[coarse] = kernels->least(distances, 1U << split->bits);

		float distance =
			distances[tried[coarse]] + refine(quantiser, coarse, wanted, tried);
		distances[tried[coarse]] = INFINITY;
		if (distance < least) {
			least = distance;
			memcpy(indices, tried, sizeof(tried));
		}
	}
}

void isf_encode(unsigned type, const float isf[ORDER], const float residual[ORDER],
		uint32_t indices[ISF_INDICES])
{
	const struct quantiser *quantiser = quantiser_for(type);
	float wanted[ORDER];

	for (int i = 0; i < ORDER; i++)
		wanted[i] =
			isf[i] - (float)quantiser->mean[i] - quantiser->prediction * residual[i];
	memset(indices, 0, ISF_INDICES * sizeof(*indices));
	for (unsigned coarse = 0; coarse < quantiser->first_stage; coarse++)
		search(quantiser, coarse, wanted, indices);
}

static void keep_apart(float isf[ORDER])
{
	float least = LEAST_GAP;

	for (int i = 0; i < ORDER - 1; i++) {
		isf[i] = MAX(isf[i], least);
		least = isf[i] + LEAST_GAP;
	}
}

void isf_decode(unsigned type, const uint32_t indices[ISF_INDICES], float residual[ORDER],
		float isf[ORDER])
{
	const struct quantiser *quantiser = quantiser_for(type);
	float sum[ORDER] = { 0 };

	for (unsigned i = 0; i < quantiser->count; i++)
		add_entry(sum, &splits[quantiser->splits[i]], indices[i], 1);
	for (int i = 0; i < ORDER; i++)
		isf[i] = sum[i] + (float)quantiser->mean[i] + quantiser->prediction * residual[i];
	if (type != TYPE_SID)
		memcpy(residual, sum, sizeof(sum));
	keep_apart(isf);
}

void isf_conceal(float isf[ORDER], const float recent[ORDER], float residual[ORDER])
{
	for (int i = 0; i < ORDER; i++) {
		float usual = 0.75F * recent[i] + 0.25F * (float)isf_mean[i];
		isf[i] = 0.9F * isf[i] + 0.1F * usual;
		residual[i] = (isf[i] - usual - PREDICTION * residual[i]) / 2;
	}
	keep_apart(isf);
}
