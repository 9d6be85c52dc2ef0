cmocka = dependency('cmocka')
support = static_library('support', 'support.c', 'mixer_rig.c', include_directories: includes, dependencies: cmocka)
# Only for a test that hangs, however slow the machine is.
hung = 1800

foreach name : [
  'acceptor',
  'admission',
  'agc',
  'amr_payload',
  'amrwb',
  'background',
  'base',
  'bfcp',
  'body',
  'conversation',
  'csv',
  'dsp',
  'dtmf',
  'floor',
  'g722',
  'groups',
  'h248',
  'head',
  'identity',
  'jitter_buffer',
  'journal',
  'key_press',
  'latch',
  'mixer',
  'mrfp_client',
  'mrfp_contract',
  'opus',
  'passthrough',
  'rate_adaptation',
  'receiver',
  'rtp',
  'sdp',
  'sdp_edit',
  'service_code',
  'srtp',
  'target',
  'timeline',
  'video',
  'video_engine',
]
  program = executable(
    'test_' + name,
    'test_' + name + '.c',
    link_with: support,
    dependencies: [plenum_parts, mrfp_parts, cmocka],
  )
  suite = name.startswith('mrfp') or name in ['admission', 'video_engine'] ? 'threads' : 'plain'
  long = name == 'conversation'
  test(name, program, timeout: hung, suite: long ? 'long' : suite, priority: long ? 1 : 0)
endforeach

# It starts its PostgreSQL with the system tests' harness.
program = executable(
  'test_store_contract',
  'test_store_contract.c',
  c_args: '-DSYSTEM_TESTS="@0@"'.format(meson.project_source_root() / 'tests/system'),
  link_with: support,
  dependencies: [plenum_parts, cmocka],
)
test('store_contract', program, timeout: hung, suite: 'threads', priority: 1)

# Built here for the compiler's warnings and for clang-tidy. Those who run them build their own.
executable('callers', '../bench/callers.c')
shared_module(
  'echo_driver',
  '../../doc/examples/echo_driver.c',
  include_directories: includes,
  dependencies: dependency('libevent_core'),
)

# tests/fuzz/run makes the fuzz targets. Any other build only compiles them, for the compiler's
# warnings and for clang-tidy.
fuzzing = '-fsanitize=fuzzer-no-link' in get_option('c_args')

fuzz_support = static_library('fuzz', '../fuzz/fuzz.c', include_directories: includes)
settings_table = files('../../src/app/plenum_settings.c', '../../src/app/plenum_values.c', '../../src/app/values.c')

foreach name : [
  'amr',
  'bfcp',
  'dns',
  'feedback',
  'h248',
  'multipart',
  'rtcp',
  'rtp',
  'sdp',
  'settings',
  'sip',
  'uri',
  'video',
  'wav',
]
  if fuzzing
    executable(
      'fuzz_' + name,
      '../fuzz' / name + '.c',
      {'settings': settings_table, 'sip': plenum_sources}.get(name, []),
      c_args: name == 'sip' ? '-Dmain=plenum_main' : [],
      link_whole: fuzz_support,
      link_args: '-fsanitize=fuzzer',
      dependencies: plenum_parts,
    )
  else
    static_library(
      'fuzz_' + name,
      '../fuzz' / name + '.c',
      include_directories: includes,
      dependencies: dependency('sofia-sip-ua', include_type: 'system'),
    )
  endif
endforeach
