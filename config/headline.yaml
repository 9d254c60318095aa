title: Lagrangian neighbourhood search beside MIP solvers and capacity scaling

instances: [C, R]
time_limit: 10

algorithms:
  lns_10s: {method: lns}
  lns_10s_seed_1: {method: lns, seeds: [1]}
  highs_10s: {method: cpx, parameters: {solver: highs}, instances: [C]}
  scip_10s: {method: cpx, parameters: {solver: scip}, instances: [C]}
  lns_60s: {method: lns, time_limit: 60, seeds: [1], instances: [C]}
  highs_60s: {method: cpx, parameters: {solver: highs}, time_limit: 60, instances: [C]}
  scip_60s: {method: cpx, parameters: {solver: scip}, time_limit: 60, instances: [C]}
  lns_10s_2: {method: lns, threads: 2, instances: [C]}
  lns_60s_2: {method: lns, time_limit: 60, threads: 2, instances: [C]}
  csl_60s: {method: csl, time_limit: 60, instances: [C]}
  csl_20s: {method: csl, time_limit: 20, instances: [R]}
  cps_10s: {method: cps, instances: [R]}
