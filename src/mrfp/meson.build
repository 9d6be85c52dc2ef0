libraries += [dependency('dl', include_type: 'system')]

sources += files(
  'audit.c',
  'client.c',
  'client_adoption.c',
  'client_move.c',
  'h248.c',
  'held.c',
  'local.c',
  'plugin.c',
  'pool.c',
  'predecessors.c',
  'request.c',
  'saved.c',
  'status.c',
)
