title: What each part of Lagrangian neighbourhood search is worth

instances: [c100_400_10_F_T_10, c100_400_30_F_T_10, c36, c46, c49, c52, c58, r13.9, r15.6, r16.9]
time_limit: 10

algorithms:
  lns_10s: {method: lns}
  no_annealing: {method: lns, parameters: {annealing: false}}
  no_recombination: {method: lns, parameters: {recombination: false}}
