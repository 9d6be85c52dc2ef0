sources += files(
  'announcement.c',
  'announcer.c',
  'digit_buffer.c',
  'dtmf_commands.c',
  'entry_exit.c',
  'key_events.c',
  'pin_entry.c',
  'playback.c',
  'recorded_file.c',
  'recording.c',
  'secret_entry.c',
)
