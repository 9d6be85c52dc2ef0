sources += files(
  'buffer.c',
  'clock.c',
  'error.c',
  'hash.c',
  'map.c',
  'memory.c',
  'random.c',
  'tally.c',
  'text.c',
)
