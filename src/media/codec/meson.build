sources += files(
  'amr.c',
  'amr_payload.c',
  'amr_wb.c',
  'codec.c',
  'dsp.c',
  'dsp_avx2.c',
  'g711.c',
  'g722.c',
  'g729.c',
  'opus.c',
  'payload.c',
  'resampler.c',
)
