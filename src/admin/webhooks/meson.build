# From 7.87 on, a request can be given up without waiting for its name look-up.
libraries += [
  dependency('libcurl', version: '>= 7.87', include_type: 'system'),
  dependency('libcrypto', include_type: 'system'),
]

sources += files('outbox.c', 'post.c', 'signature.c', 'target.c', 'webhooks.c')
