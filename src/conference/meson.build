subdir('addressing')
subdir('resource')

sources += files(
  'cdr.c',
  'cdr_index.c',
  'conference.c',
  'consent.c',
  'directory.c',
  'floor.c',
  'invitation.c',
  'lock.c',
  'media_control.c',
  'meeting.c',
  'number_conflict.c',
  'observers.c',
  'ownership.c',
  'participant.c',
  'participant_saved.c',
  'pin.c',
  'policy.c',
  'provision.c',
  'quality.c',
  'recording_state.c',
  'tenants.c',
  'tracing.c',
)
