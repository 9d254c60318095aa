# Times are for the survey's i7-2600. On a faster machine, scale them with `time_scale`.
title: The survey's protocol

instances: [C, R]
time_limit: published
threads: 4
cooperative_threads: 4
memory_mb: 16000

algorithms:
  lns: {time_limit: 60}
  cpx: {time_limit: 72000}
  slt:
  cpt:
  cyt:
  prl:
  mpt:
  lbr: {time_limit: 600}
  ip: {time_limit: 900}
  mip:
  cps:
  # The survey names the two radii; the three values of lambda are this project's choice.
  csl5:
    {method: csl, best_of: csl, parameters: {radius: 5, round_seconds: 300, failures: 1, starts: 1, smoothing: 0.1}}
  csl5b:
    {method: csl, best_of: csl, parameters: {radius: 5, round_seconds: 300, failures: 1, starts: 1, smoothing: 0.05}}
  csl5c:
    {method: csl, best_of: csl, parameters: {radius: 5, round_seconds: 300, failures: 1, starts: 1, smoothing: 0.2}}
  csl15:
    {method: csl, best_of: csl, parameters: {radius: 15, round_seconds: 900, failures: 1, starts: 1, smoothing: 0.1}}
  csl15b:
    {method: csl, best_of: csl, parameters: {radius: 15, round_seconds: 900, failures: 1, starts: 1, smoothing: 0.05}}
  csl15c:
    {method: csl, best_of: csl, parameters: {radius: 15, round_seconds: 900, failures: 1, starts: 1, smoothing: 0.2}}

bounds:
  strong: {time_limit: 3600}
  cuts: {time_limit: 600}
