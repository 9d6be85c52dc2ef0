libraries += [dependency('libmicrohttpd', include_type: 'system')]

subdir('console')
subdir('http')
subdir('routes')
subdir('webhooks')

sources += files('admin.c', 'cluster_forward.c')
