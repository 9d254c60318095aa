title: Lagrangian neighbourhood search on large generated problems

instances: [generated]
time_limit: {towns_3000: 300, other: 60}
memory_mb: 8000

algorithms:
  lns: {instances: [wide, busy]}
  lns_2: {method: lns, threads: 2, instances: [towns_*]}
  slope: {instances: [towns_*]}

generated:
  # Without geography.
  wide: {nodes: 500, arcs: 3000, commodities: 200, fixed_cost_ratio: 0.01, capacity_ratio: 8}
  busy: {nodes: 200, arcs: 3000, commodities: 900, fixed_cost_ratio: 0.005, capacity_ratio: 30}
  towns_100: {kind: carrier, nodes: 100, arcs: 800, commodities: 1000}
  towns_300: {kind: carrier, nodes: 300, arcs: 2400, commodities: 3000}
  towns_1000: {kind: carrier, nodes: 1000, arcs: 8000, commodities: 10000}
  towns_3000: {kind: carrier, nodes: 3000, arcs: 24000, commodities: 30000}
