sources += files('etag.c', 'fields.c', 'metadata.c', 'problem.c', 'write_queue.c')
