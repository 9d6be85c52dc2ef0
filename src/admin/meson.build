libraries += [dependency('libmicrohttpd', include_type: 'system')]

subdir('console')
subdir('http')
subdir('routes')

sources += files('admin.c', 'audit.c', 'cluster_forward.c')
