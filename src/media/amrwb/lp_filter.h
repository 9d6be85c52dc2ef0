/*
 * The LP filters A(z) of a frame's subframes (TS 26.190 5.2.4, 5.2.6), and synthesis by 1/A(z).
 *
 * A recursive filter makes each sample wait for the last. So synthesis is a convolution with the
 * impulse response, which vectors can do.
 */
#pragma once

#include "media/amrwb/kernels.h"

/* An impulse response, with silence before it for the kernels that convolve by it. */
struct response {
	_Alignas(32) float before[SUBFRAME];
	float samples[SUBFRAME];
};

struct lp_filter {
	struct response response;
	float a[2 * ORDER + 1]; /* zero past ORDER */
};

/* The immittance spectral pairs (ISP): cosines of the ISFs, in which spectra are interpolated. */
void lp_isp_from_isf(float isp[ORDER], const float isf[ORDER]);

/* The coefficients on the way from the last frame's ISPs to this one's. */
void lp_interpolate(each_subframe a[ORDER + 1], const float last[ORDER], const float isp[ORDER]);

/* The same as whole filters. */
void lp_filters(struct lp_filter filters[SUBFRAMES], const float last[ORDER],
		const float isp[ORDER]);

/* A subframe of synthesis from `excitation`, or from none if NULL. `out` has its past before it. */
void lp_synthesise(const struct lp_filter *filter, const float *excitation, float *out);

/* Silences a frame of synthesis that has run away, as a damaged spectrum can make it. */
void lp_bound(float synthesis[CORE_FRAME]);
