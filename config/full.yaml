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
  # These start as their sources do, as far as we know, and not from `rounding`.
  lbr: {parameters: {start: solver}}
  ip: {parameters: {start: all_open}}
  mip: {parameters: {start: support}}
  cps:
  csl:
  lbb:
  slope:
  scatter:
  resource:
  ascent:
  greedy:
  rounding:

bounds:
  exact:  # The O/L. The experiment `proofs` gives it more time.
  weak:
  strong: {time_limit: 600}
  cuts:
  ascent:
  knapsack_volume: &lagrangian
    method: lagrangian
    time_limit: 10
    instances: [C]
    parameters: {relaxation: knapsack, optimiser: volume}
  knapsack_bundle: {<<: *lagrangian, parameters: {relaxation: knapsack, optimiser: bundle}}
  knapsack_subgradient: {<<: *lagrangian, parameters: {relaxation: knapsack, optimiser: subgradient}}
  path_volume: {<<: *lagrangian, parameters: {relaxation: shortest_path, optimiser: volume}}
  path_bundle: {<<: *lagrangian, parameters: {relaxation: shortest_path, optimiser: bundle}}
  path_subgradient: {<<: *lagrangian, parameters: {relaxation: shortest_path, optimiser: subgradient}}
  forcing_volume: {<<: *lagrangian, parameters: {relaxation: forcing, optimiser: volume}}
  # Each family of cuts alone, on the C problems that are small enough for cuts on flows.
  cuts_cutset: &family
    method: cuts
    time_limit: 10
    instances: [c100_400_*, c33, c35, c36, c41, c42, c43, c44]
    parameters: {families: [cutset]}
  cuts_cover: {<<: *family, parameters: {families: [cover]}}
  cuts_cardinality: {<<: *family, parameters: {families: [cardinality]}}
  cuts_flow_cover: {<<: *family, parameters: {families: [flow_cover]}}
  cuts_flow_pack: {<<: *family, parameters: {families: [flow_pack]}}
  cuts_network_cutset: {<<: *family, parameters: {families: [network_cutset]}}
  cuts_three_partition: {<<: *family, parameters: {families: [three_partition]}}
  cuts_multicut: {<<: *family, parameters: {families: [multicut]}}
