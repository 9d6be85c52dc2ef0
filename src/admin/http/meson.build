libraries += [dependency('libcrypto', include_type: 'system')]

sources += files('http.c', 'issued_tokens.c', 'stream.c', 'token.c')
