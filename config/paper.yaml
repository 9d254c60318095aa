# The target is the i7-2600 with 4 cores and 16 GB on which the survey ran CPX, CPS and CSL. On a
# faster machine, scale the limits with `time_scale`. The other methods' published times are from
# other and mostly far slower machines: see instances/published/machines.csv.
title: The survey's protocol

instances: [C, R]
# The tabu searches have no end of their own, so they get the time that their published runs took.
# Where the survey has no such time, they get that of `cyt`.
time_limit: published
threads: 4
cooperative_threads: 4
memory_mb: 16000

algorithms:
  lns: {time_limit: 60}
  rounding: {time_limit: 600}
  # The survey states these two limits, and no other.
  cpx: {time_limit: 72000}
  lbr: {time_limit: 600, parameters: {start: solver}}
  slt:
  cpt:
  cyt:
  prl:
  mpt:
  # This limit is our choice. The longest published run took 888 s.
  ip: {time_limit: 900, parameters: {start: all_open}}
  mip: {parameters: {start: support}}
  # These end by themselves, so their limits are only caps: over three times the longest published
  # run. Our additions for short runs are off.
  cps:
    time_limit: 7200
    parameters: &scaling {hurry: false, rounding: false, repeat: false}
  # The survey names the two radii. The times of a round and the values of lambda are our choice.
  csl5: &csl
    method: csl
    best_of: csl
    time_limit: 21600
    parameters: {<<: *scaling, radius: 5, round_seconds: 300, failures: 1, smoothing: 0.1}
  csl5b:
    <<: *csl
    parameters: {<<: *scaling, radius: 5, round_seconds: 300, failures: 1, smoothing: 0.05}
  csl5c:
    <<: *csl
    parameters: {<<: *scaling, radius: 5, round_seconds: 300, failures: 1, smoothing: 0.2}
  csl15:
    <<: *csl
    parameters: {<<: *scaling, radius: 15, round_seconds: 900, failures: 1, smoothing: 0.1}
  csl15b:
    <<: *csl
    parameters: {<<: *scaling, radius: 15, round_seconds: 900, failures: 1, smoothing: 0.05}
  csl15c:
    <<: *csl
    parameters: {<<: *scaling, radius: 15, round_seconds: 900, failures: 1, smoothing: 0.2}

bounds:
  exact: {time_limit: 72000, threads: 4, parameters: {audit: true}}  # The O/L.
  strong: {time_limit: 3600}
  cuts: {time_limit: 600}
