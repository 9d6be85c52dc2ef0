sources += files('disk.c', 'download.c', 'http.c', 'stream.c', 'token.c', 'upload.c')
