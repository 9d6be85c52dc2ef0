libraries += [
  dependency('sqlite3', include_type: 'system'),
  dependency('libpq', include_type: 'system'),
]

sources += files(
  'changes.c',
  'copy.c',
  'database.c',
  'digests.c',
  'documents.c',
  'idempotency_keys.c',
  'live.c',
  'migrations.c',
  'nodes.c',
  'password.c',
  'postgres.c',
  'postgres_hosts.c',
  'postgres_schema.c',
  'postgres_url.c',
  'records.c',
  'sqlite.c',
  'store.c',
  'store_thread.c',
)
