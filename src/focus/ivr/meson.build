sources += files(
  'announcement.c',
  'announcer.c',
  'digit_buffer.c',
  'dtmf_commands.c',
  'entry_exit.c',
  'pin_entry.c',
  'recording.c',
  'secret_entry.c',
)
