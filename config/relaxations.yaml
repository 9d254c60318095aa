title: The LP and Lagrangian bounds of all feasible Canad problems

instances: [C, R, easy]
time_limit: 600

algorithms: {}

bounds:
  strong:
  lagrangian: {time_limit: 2, instances: [C]}
