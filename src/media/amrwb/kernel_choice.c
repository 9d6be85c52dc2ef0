#include "media/amrwb/kernels.h"

extern const struct kernels kernels_plain, kernels_avx2;

const struct kernels *kernels = &kernels_plain;

const struct kernels *kernels_runnable(unsigned rank)
{
#ifdef __x86_64__
	__builtin_cpu_init();
	if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma") && !rank--)
		return &kernels_avx2;
#endif
	return rank ? NULL : &kernels_plain;
}

__attribute__((constructor)) static void choose(void)
{
	kernels = kernels_runnable(0);
}
