libraries += [dependency('libcrypto', include_type: 'system')]

sources += files('disk.c', 'download.c', 'http.c', 'issued_tokens.c', 'stream.c', 'token.c', 'upload.c')
