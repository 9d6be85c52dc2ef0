sources += files('key_derivation.c', 'keyed_session.c', 'rtcp.c', 'rtcp_feedback.c', 'rtp.c', 'srtp.c')
