libraries += [dependency('libcrypto', include_type: 'system')]

sources += files('disk.c', 'download.c', 'http.c', 'issued_tokens.c', 'monitor.c', 'stream.c', 'token.c', 'upload.c')
