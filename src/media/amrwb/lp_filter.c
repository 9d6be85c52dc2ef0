#include "media/amrwb/lp_filter.h"

#include <math.h>
#include <string.h>
#include <sys/param.h>

#include "media/amrwb/isf.h"

enum {
	COSINE_STEPS = 128,
	PAIRS = ORDER / 2,
};

static float cosines[COSINE_STEPS + 1];

__attribute__((constructor)) static void make_cosines(void)
{
	for (int i = 0; i <= COSINE_STEPS; i++)
		cosines[i] = (float)cos(M_PI * i / COSINE_STEPS);
}

/* In straight lines between the standard's points, as the fixed-point decoders do. */
void lp_isp_from_isf(float isp[ORDER], const float isf[ORDER])
{
	for (int i = 0; i < ORDER; i++) {
		float at = isf[i] * (i == ORDER - 1 ? 2.0F : 1.0F) * COSINE_STEPS / ISF_NYQUIST;
		at = MAX(MIN(at, COSINE_STEPS - 0.5F), 0.5F);

		int step = (int)at;
		isp[i] = cosines[step] + (cosines[step + 1] - cosines[step]) * (at - (float)step);
	}
}

/* The first half of the symmetric polynomial that has every other ISP for a pair of roots. */
static void expand(each_subframe polynomial[PAIRS + 1], const each_subframe *isp, int pairs)
{
	memset(polynomial, 0, (PAIRS + 1) * sizeof(*polynomial));
	polynomial[0] += 1;
	for (int pair = 0; pair < pairs; pair++) {
		each_subframe factor = -2 * isp[2 * pair];
		for (int i = PAIRS; i > 1; i--)
			polynomial[i] += factor * polynomial[i - 1] + polynomial[i - 2];
		polynomial[1] += factor;
	}
}

void lp_interpolate(each_subframe a[ORDER + 1], const float last[ORDER], const float isp[ORDER])
{
	static const each_subframe progress = { 0.45F, 0.8F, 0.96F, 1 };
	each_subframe between[ORDER], sum[PAIRS + 1], difference[PAIRS + 1];

	for (int i = 0; i < ORDER; i++)
		between[i] = last[i] + (isp[i] - last[i]) * progress;
	expand(sum, between, PAIRS);
	expand(difference, between + 1, PAIRS - 1);
	for (int i = PAIRS; i > 1; i--)
		difference[i] -= difference[i - 2];
	for (int i = 0; i <= PAIRS; i++) {
		each_subframe even = sum[i] * (1 + between[ORDER - 1]) / 2;
		each_subframe odd = difference[i] * (1 - between[ORDER - 1]) / 2;
		a[i] = even + odd;
		a[ORDER - i] = even - odd;
	}
}

void lp_filters(struct lp_filter filters[SUBFRAMES], const float last[ORDER],
		const float isp[ORDER])
{
	each_subframe a[ORDER + 1], responses[SUBFRAME];

	lp_interpolate(a, last, isp);
	kernels->invert(responses, a);
	for (int n = 0; n < SUBFRAMES; n++) {
		struct lp_filter *filter = &filters[n];
		memset(filter->response.before, 0, sizeof(filter->response.before));
		memset(filter->a, 0, sizeof(filter->a));
		for (int i = 0; i <= ORDER; i++)
			filter->a[i] = a[i][n];
	}
	for (int i = 0; i < SUBFRAME; i++) {
#pragma GCC unroll 4
		for (int n = 0; n < SUBFRAMES; n++)
			filters[n].response.samples[i] = responses[i][n];
	}
}

/* What the past would feed back into the first samples is taken from their input instead. */
void lp_synthesise(const struct lp_filter *filter, const float *excitation, float *out)
{
	static const float nothing[SUBFRAME];
	_Alignas(32) float in[SUBFRAME], feedback[ORDER];

	fir(feedback, ORDER, filter->a + ORDER, out - ORDER, ORDER);
	memcpy(in, excitation ? excitation : nothing, sizeof(in));
	kernels->mix(in, ORDER, in, 1, feedback, -1);
	if (excitation)
		kernels->convolve(out, filter->response.samples, in);
	else
		fir(out, SUBFRAME, filter->response.samples, in, ORDER);
}

void lp_bound(float synthesis[CORE_FRAME])
{
	const float far_past_full_scale = 1e14F;

	if (!(energy_of(synthesis, CORE_FRAME) < far_past_full_scale))
		memset(synthesis, 0, CORE_FRAME * sizeof(*synthesis));
}
