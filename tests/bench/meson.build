# The benchmarks' own programs, which "./dev bench" builds.
alias_target(
  'bench',
  executable('callers', 'callers.c', build_by_default: false),
  executable('amrwb_coder', 'amrwb_coder.c', dependencies: common, build_by_default: false),
)
