common_sources = files('command_line.c', 'process.c', 'values.c')
plenum_sources = common_sources + files('plenum.c', 'plenum_settings.c', 'plenum_values.c')
mrfp_sources = common_sources + monitor_sources + files('plenum_mrfp.c')
