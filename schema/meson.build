# Each file becomes a list of bytes, to #include inside an array initialiser.
xxd = find_program('xxd')
embedded = []
foreach file : [
  'openapi.json',
  'migrations/0001-conferences.sql',
  'migrations/0002-factories-and-permissions.sql',
  'migrations/0003-records.sql',
  'migrations/0004-live-rows-nodes-and-changes.sql',
  'migrations/0005-centrex-groups.sql',
  'migrations/0006-tokens-and-webhooks.sql',
  'migrations/0007-record-keys-and-idempotency.sql',
]
  embedded += custom_target(
    input: file,
    output: '@PLAINNAME@.inc',
    command: [xxd, '-i'],
    feed: true,
    capture: true,
  )
endforeach
