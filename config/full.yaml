title: Every method on the 190 Canad problems

instances: [C, R]
time_limit: {C: 30, R: 5, other: 30}
threads: 1
cooperative_threads: 2

algorithms:
  lns:
  cpx:
  slt:
  cpt:
  cyt:
  prl:
  mpt:
  lbr:
  ip:
  mip:
  cps:
  csl:
  lbb:
  slope:
  scatter:
  resource:
  ascent:

bounds:
  weak:
  strong: {time_limit: 600}
  cuts:
  ascent:
  knapsack_volume: {method: lagrangian, time_limit: {C: 10, other: 2}, parameters: {relaxation: knapsack, optimiser: volume}}
  knapsack_bundle: {method: lagrangian, time_limit: {C: 10, other: 2}, parameters: {relaxation: knapsack, optimiser: bundle}}
  knapsack_subgradient: {method: lagrangian, time_limit: {C: 10, other: 2}, parameters: {relaxation: knapsack, optimiser: subgradient}}
  path_volume: {method: lagrangian, time_limit: {C: 10, other: 2}, parameters: {relaxation: shortest_path, optimiser: volume}}
  path_bundle: {method: lagrangian, time_limit: {C: 10, other: 2}, parameters: {relaxation: shortest_path, optimiser: bundle}}
  path_subgradient: {method: lagrangian, time_limit: {C: 10, other: 2}, parameters: {relaxation: shortest_path, optimiser: subgradient}}
