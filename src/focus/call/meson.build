sources += files(
  'audio_stream.c',
  'call.c',
  'call_part.c',
  'move.c',
  'offer_answer.c',
  'playlist.c',
  'saved.c',
)
