# The same two files for each set of vector instructions; kernel_choice.c picks one at start.
# AVX-512 is left out, for it saves only 7%.
kernel_sets = {'plain': []}
if host_machine.cpu_family() == 'x86_64'
  kernel_sets += {'avx2': ['-mavx2', '-mfma']}
endif
foreach name, flags : kernel_sets
  libraries += declare_dependency(
    link_with: static_library(
      'amrwb_' + name,
      'kernels.c',
      'pulse_search.c',
      c_args: ['-DKERNEL_SET=' + name, '-ffp-contract=fast', flags],
      include_directories: includes,
    ),
  )
endforeach

sources += files(
  'bitstream.c',
  'concealment.c',
  'core_rate.c',
  'decoder.c',
  'dtx.c',
  'encoder.c',
  'enhancer.c',
  'excitation.c',
  'high_band.c',
  'isf.c',
  'kernel_choice.c',
  'lp_analysis.c',
  'lp_filter.c',
  'pitch_lag.c',
  'pitch_search.c',
  'pulses.c',
  'subframe_search.c',
  'table_bit_orders.c',
  'table_gains.c',
  'table_isf.c',
)
