# One library for each folder, lowest first. The folder's meson.build adds its `sources`, and the outside
# `libraries` that it uses.
parts = {}
foreach folder : [
  'base',
  'journal',
  'sdp',
  'bfcp',
  'media',
  'h248',
  'store',
  'mrfp',
  'sip',
  'conference',
  'cluster',
  'focus',
  'centrex',
  'gateway',
  'admin',
]
  sources = []
  libraries = []
  subdir(folder)
  built = static_library(folder, sources, embedded, include_directories: includes, dependencies: libraries)
  # Whole, so that no name of ours can be resolved by an outside library instead.
  parts += {folder: declare_dependency(link_whole: built, dependencies: libraries, include_directories: includes)}
endforeach

common = [cc.find_library('m'), parts['base'], parts['sdp'], parts['media'], parts['h248']]
plenum_parts = common
foreach folder : ['journal', 'bfcp', 'store', 'mrfp', 'sip', 'conference', 'cluster', 'focus', 'centrex', 'admin']
  plenum_parts += parts[folder]
endforeach
mrfp_parts = common + [parts['gateway'], microhttpd]

subdir('app')
