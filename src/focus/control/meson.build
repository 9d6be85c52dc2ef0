sources += files(
  'call_profiles.c',
  'code_entry.c',
  'consent.c',
  'destination.c',
  'dial_in.c',
  'dial_out.c',
  'merge.c',
  'node_move.c',
  'pending_referrals.c',
  'refer.c',
  'referred_request.c',
  'uri_list.c',
)
