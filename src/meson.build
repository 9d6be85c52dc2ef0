# One library for each folder, lowest first. `uses` are the outside libraries that it alone may use.
folders = {
  'base': {
    'uses': ['libevent_core', 'inih', 'jansson', 'threads'],
    'sources': [
      'address.c',
      'base64.c',
      'brake.c',
      'buffer.c',
      'clock.c',
      'encoding.c',
      'error.c',
      'file.c',
      'folder.c',
      'fsm.c',
      'ini_file.c',
      'journal.c',
      'json.c',
      'log.c',
      'loop.c',
      'map.c',
      'memory.c',
      'metric.c',
      'pem.c',
      'random.c',
      'rows.c',
      'settings.c',
      'text.c',
      'thread.c',
      'trace.c',
      'trust.c',
    ],
  },
  'sdp': {
    'uses': [],
    'sources': [
      'amr.c',
      'audio.c',
      'crypto.c',
      'negotiation.c',
      'parse.c',
      'precondition.c',
      'print.c',
      'saved.c',
      'sdp.c',
      'video_format.c',
    ],
  },
  'bfcp': {
    'uses': [],
    'sources': ['decode.c', 'encode.c'],
  },
  'media': {
    'uses': [
      'spandsp',
      'opencore-amrnb',
      'opencore-amrwb',
      'vo-amrwbenc',
      'opus',
      'speexdsp',
      'sndfile',
      'libsrtp2',
      'liburing',
    ],
    'sources': [
      'amr_payload.c',
      'archive.c',
      'channel.c',
      'codec.c',
      'codec_amr.c',
      'codec_g711.c',
      'codec_g722.c',
      'codec_g729.c',
      'codec_opus.c',
      'concealer.c',
      'dsp.c',
      'dsp_avx2.c',
      'earpiece.c',
      'endpoint.c',
      'engine.c',
      'feed.c',
      'intake.c',
      'jitter.c',
      'job.c',
      'key_filter.c',
      'keys.c',
      'library.c',
      'mixer.c',
      'outbox.c',
      'payload.c',
      'player.c',
      'ports.c',
      'protection.c',
      'receiver.c',
      'recorder.c',
      'relay.c',
      'resampler.c',
      'rtcp.c',
      'rtp.c',
      'seat.c',
      'sender.c',
      'signal.c',
      'sound.c',
      'voice.c',
      'worker.c',
    ],
  },
  'h248': {
    'uses': ['libevent_core'],
    'sources': [
      'descriptor.c',
      'introduction.c',
      'parse.c',
      'signal.c',
      'station.c',
      'token.c',
      'transport.c',
      'tree.c',
    ],
  },
  'store': {
    'uses': ['sqlite3', 'libpq'],
    'sources': [
      'copy.c',
      'database.c',
      'documents.c',
      'lane.c',
      'live.c',
      'migrations.c',
      'nodes.c',
      'postgres.c',
      'postgres_schema.c',
      'postgres_url.c',
      'records.c',
      'sqlite.c',
      'store.c',
    ],
  },
  'mrfp': {
    'uses': ['dl'],
    'sources': [
      'audit.c',
      'client.c',
      'h248.c',
      'held.c',
      'lineage.c',
      'local.c',
      'plugin.c',
      'pool.c',
      'request.c',
    ],
  },
  'sip': {
    'uses': ['sofia-sip-ua'],
    'sources': [
      'agent.c',
      'body.c',
      'caller.c',
      'charging.c',
      'dial.c',
      'dialog.c',
      'dialog_page.c',
      'digest.c',
      'gate.c',
      'headers.c',
      'message.c',
      'notifier.c',
      'outgoing.c',
      'overload.c',
      'parcel.c',
      'proxies.c',
      'refer.c',
      'reference.c',
      'request.c',
      'screen.c',
      'session.c',
      'session_client.c',
      'session_saved.c',
      'session_server.c',
      'session_timer.c',
      'standalone.c',
      'tap.c',
      'target.c',
      'tls.c',
      'url_param.c',
    ],
  },
  'conference': {
    'uses': [],
    'sources': [
      'conference.c',
      'consent.c',
      'directory.c',
      'fields.c',
      'floor.c',
      'identity.c',
      'invitation.c',
      'ledger.c',
      'numbering.c',
      'participant.c',
      'participant_saved.c',
      'pin.c',
      'policy.c',
      'problem.c',
      'provision.c',
      'quality.c',
      'stage.c',
      'tenancy.c',
      'tracing.c',
    ],
  },
  'cluster': {
    'uses': ['libevent_core'],
    'sources': [
      'cluster.c',
      'lease.c',
      'link.c',
      'locate.c',
      'members.c',
      'succession.c',
      'visitors.c',
    ],
  },
  'focus': {
    'uses': ['libxml-2.0'],
    'sources': [
      'additions.c',
      'announcement.c',
      'announcer.c',
      'call.c',
      'call_media.c',
      'call_record.c',
      'call_saved.c',
      'control.c',
      'destination.c',
      'dial_in.c',
      'dial_out.c',
      'errand.c',
      'floor_answer.c',
      'floor_connection.c',
      'floor_report.c',
      'floor_server.c',
      'focus.c',
      'info.c',
      'keypad.c',
      'permission.c',
      'playlist.c',
      'recipients.c',
      'refusal.c',
      'restore.c',
      'roster.c',
      'sender.c',
      'stage.c',
      'steer.c',
      'take.c',
      'usher.c',
      'venue.c',
      'watcher.c',
      'xml.c',
    ],
  },
  'gateway': {
    'uses': [],
    'sources': [
      'association.c',
      'execute.c',
      'gateway.c',
      'settings.c',
      'termination.c',
      'topology.c',
    ],
  },
  'admin': {
    'uses': ['libmicrohttpd'],
    'sources': [
      'admin.c',
      'conferences.c',
      'console.c',
      'deferred.c',
      'events.c',
      'floor.c',
      'http.c',
      'merge.c',
      'mrfps.c',
      'nodes.c',
      'participants.c',
      'records.c',
      'relay.c',
      'route.c',
      'service.c',
      'sound.c',
      'stream.c',
      'token.c',
      'trace.c',
    ],
  },
}

# Only its list and tree macros are used, so nothing is linked.
cc.has_header('bsd/sys/tree.h', required: true)

# The script needs these two.
find_program('flite')
find_program('sox')
sounds = custom_target(output: 'built_in_sounds.c', command: find_program('media/make_sounds.sh'), capture: true)

subdir('admin/console')
generated = {'media': [sounds], 'admin': [console_files]}

parts = {}
foreach folder, part : folders
  uses = folder == 'media' ? [bcg729] : []
  foreach name : part['uses']
    uses += dependency(name, include_type: 'system')
  endforeach
  sources = generated.get(folder, [])
  foreach name : part['sources']
    sources += folder / name
  endforeach
  built = static_library(folder, sources, embedded, include_directories: includes, dependencies: uses)
  # Whole, so that no name of ours can be resolved by an outside library instead.
  parts += {folder: declare_dependency(link_whole: built, dependencies: uses, include_directories: includes)}
endforeach

common = [cc.find_library('m'), parts['base'], parts['sdp'], parts['media'], parts['h248']]
plenum_parts = common
foreach folder : ['bfcp', 'store', 'mrfp', 'sip', 'conference', 'cluster', 'focus', 'admin']
  plenum_parts += parts[folder]
endforeach
mrfp_parts = common + parts['gateway']

common_sources = files('app/command_line.c', 'app/process.c', 'app/values.c')
plenum_sources = common_sources + files('app/plenum.c', 'app/plenum_settings.c', 'app/plenum_values.c')
mrfp_sources = common_sources + files('app/plenum_mrfp.c')
