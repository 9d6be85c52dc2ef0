libraries += [
  dependency('spandsp', include_type: 'system'),
  dependency('opencore-amrnb', include_type: 'system'),
  dependency('opencore-amrwb', include_type: 'system'),
  dependency('vo-amrwbenc', include_type: 'system'),
  dependency('opus', include_type: 'system'),
  dependency('speexdsp', include_type: 'system'),
  dependency('sndfile', include_type: 'system'),
  dependency('libsrtp2', include_type: 'system'),
  dependency('liburing', include_type: 'system'),
  bcg729,
]

subdir('net')
subdir('rtp')
subdir('amrwb')
subdir('codec')
subdir('sound')
subdir('audio')
subdir('video')

sources += files(
  'admission.c',
  'booking.c',
  'costs.c',
  'endpoint.c',
  'endpoint_rtcp.c',
  'endpoint_rtp.c',
  'engine.c',
  'file_threads.c',
  'job.c',
  'worker.c',
)
