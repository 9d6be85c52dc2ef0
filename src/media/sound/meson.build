# The script needs these two.
find_program('flite')
find_program('sox')
sources += custom_target(output: 'built_in_sounds.c', command: find_program('make_sounds.sh'), capture: true)

sources += files('player.c', 'recorder.c', 'sound.c', 'sound_cache.c', 'wav_folder.c', 'wav_header.c')
