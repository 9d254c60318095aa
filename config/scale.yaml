title: Lagrangian neighbourhood search on large generated problems

instances: [generated]
time_limit: 60
memory_mb: 2000

algorithms:
  lns:

generated:
  wide: {nodes: 500, arcs: 3000, commodities: 200, fixed_cost_ratio: 0.01, capacity_ratio: 8}
  busy: {nodes: 200, arcs: 3000, commodities: 900, fixed_cost_ratio: 0.005, capacity_ratio: 30}
