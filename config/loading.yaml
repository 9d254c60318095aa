# The problems are downloaded. These are the 54 that `families` has too; instances='loading:*' runs
# all 243.
title: Network loading, beside five hours of CPLEX

instances: ["loading:directed_*_0", "loading:undirected_*_0"]
time_limit: 15

algorithms:
  lns:
