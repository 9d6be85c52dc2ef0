sources += files('http.c', 'monitor.c', 'stream.c', 'token.c')
