project(
  'plenum',
  'c',
  version: '0.1.0',
  meson_version: '>= 1.0',
  default_options: [
    'c_std=c11',
    'buildtype=debugoptimized',
    'warning_level=2',
    'b_pie=true',
    'b_lundef=false',
  ],
)

cc = meson.get_compiler('c')
add_project_arguments(
  '-D_GNU_SOURCE',
  '-DPLENUM_VERSION="@0@"'.format(meson.project_version()),
  # sofia-sip and spandsp export thousands of plain names, which ours must not replace.
  '-fvisibility=hidden',
  '-fstack-protector-strong',
  '-Wconversion',
  '-Wno-sign-conversion',
  '-Wformat=2',
  '-Wno-format-nonliteral',
  '-Wmissing-prototypes',
  '-Wshadow',
  '-Wstrict-prototypes',
  '-Wvla',
  # Callbacks have the parameters of their type, and tables leave out what is zero.
  '-Wno-unused-parameter',
  '-Wno-missing-field-initializers',
  language: 'c',
)
# The builder's flags, or the compiler's defaults, may have chosen a level already.
is_fortified = cc.get_define('_FORTIFY_SOURCE', args: '-O2') != '' or '_FORTIFY_SOURCE' in ' '.join(get_option('c_args'))
if get_option('optimization') != '0' and get_option('b_sanitize') == 'none' and not is_fortified
  add_project_arguments('-D_FORTIFY_SOURCE=2', language: 'c')
endif
bcg729 = dependency('libbcg729', required: get_option('g729'), include_type: 'system')
if bcg729.found()
  add_project_arguments('-DPLENUM_HAS_G729', language: 'c')
endif
add_project_link_arguments('-Wl,-z,relro,-z,now', language: 'c')

includes = include_directories('.', 'include', 'src')

subdir('schema')
subdir('src')

# Each SIP transaction is kept for 32 s, so under load the heap is large, and glibc's allocator then
# takes a quarter of the control thread. The sanitizers bring an allocator of their own.
allocator = []
if get_option('b_sanitize') == 'none'
  allocator = declare_dependency(
    dependencies: dependency('jemalloc'),
    link_args: ['-Wl,--push-state,--no-as-needed,-ljemalloc,--pop-state'],
  )
endif

# Built here, so that they are build/plenum and build/plenum-mrfp.
executable('plenum', plenum_sources, dependencies: [allocator, plenum_parts], install: true)
executable('plenum-mrfp', mrfp_sources, dependencies: mrfp_parts, install: true)

install_headers('include/plenum/address.h', 'include/plenum/mrfp.h', subdir: 'plenum')

# Laid out as in the source, so that the manual's links hold. The settings are only examples here:
# installing again must not overwrite an operator's own.
manual = get_option('datadir') / 'doc/plenum'
install_data('README.md', 'schema/openapi.json', install_dir: manual, preserve_path: true)
install_subdir('conf', install_dir: manual)
install_subdir('doc', install_dir: manual, exclude_directories: 'man')

bindir = get_option('prefix') / get_option('bindir')
foreach program : ['plenum', 'plenum-mrfp']
  install_man('doc/man' / program + '.8')
  install_data('conf' / program + '.sysusers', rename: program + '.conf', install_dir: 'lib/sysusers.d')
  configure_file(
    input: 'conf' / program + '.service',
    output: '@PLAINNAME@',
    command: ['sed', 's|=/usr/bin/plenum|=@0@/plenum|'.format(bindir), '@INPUT@'],
    capture: true,
    install_dir: 'lib/systemd/system',
  )
endforeach

subdir('tests/bench')
if get_option('tests')
  subdir('tests/unit')
endif
