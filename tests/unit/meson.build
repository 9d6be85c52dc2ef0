cmocka = dependency('cmocka')
support = static_library('support', 'support.c', 'room.c', include_directories: includes, dependencies: cmocka)

foreach name : [
  'amr_payload',
  'base',
  'body',
  'conversation',
  'dsp',
  'h248',
  'identity',
  'keys',
  'mixer',
  'mrfp_client',
  'mrfp_contract',
  'protection',
  'receiver',
  'rtp',
  'sdp',
  'target',
]
  program = executable(
    'test_' + name,
    'test_' + name + '.c',
    link_with: support,
    dependencies: [plenum_parts, mrfp_parts, cmocka],
  )
  test(name, program, timeout: 300, suite: name.startswith('mrfp') ? 'threads' : 'plain')
endforeach

# Built here for the compiler's warnings and for clang-tidy. Those who run them build their own.
executable('callers', '../bench/callers.c')
shared_module(
  'echo_driver',
  '../../doc/examples/echo_driver.c',
  include_directories: includes,
  dependencies: dependency('libevent_core'),
)
