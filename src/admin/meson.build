microhttpd = dependency('libmicrohttpd', include_type: 'system')
libraries += [microhttpd]

subdir('console')
subdir('http')
subdir('routes')
subdir('webhooks')

# All that plenum-mrfp has of this folder.
monitor_sources = files('http/disk.c', 'http/http.c', 'http/monitor.c', 'http/upload.c')

sources += files('admin.c', 'audit.c', 'cluster_forward.c', 'idempotency.c', 'seal.c')
