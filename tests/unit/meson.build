cmocka = dependency('cmocka')
support = static_library('support', 'support.c', include_directories: includes, dependencies: cmocka)

foreach name : [
  'amr_payload',
  'base',
  'body',
  'identity',
  'mixer',
  'mrfp_client',
  'mrfp_contract',
  'receiver',
  'rtp',
  'sdp',
  'target',
]
  program = executable(
    'test_' + name,
    'test_' + name + '.c',
    link_with: support,
    dependencies: [plenum_parts, cmocka],
  )
  test(name, program, timeout: 300, suite: name.startswith('mrfp') ? 'threads' : 'plain')
endforeach
