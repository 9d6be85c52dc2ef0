libraries += [dependency('libmicrohttpd', include_type: 'system')]
libraries += [dependency('libcrypto', include_type: 'system')]

subdir('console')
subdir('http')
subdir('routes')

sources += files('admin.c', 'cluster_forward.c', 'idempotency.c', 'seal.c')
