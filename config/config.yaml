# Any key can be set for one run: snakemake --cores 4 --config experiment=full
# The keys are described in docs/experiments.md.

experiment: quick

# Multiplies the methods' time limits: 0.5 on a machine twice as fast as the target.
time_scale: 1.0

# The solver of `cpx`: highs, scip, gurobi or cplex.
mip_solver: highs

# Your own methods, as `name: path/to/file.py`. They join every experiment.
plugins: {}

# Where C.tgz, CPlus.tgz and R.tgz are sought, in this order.
sources:
  - $CND_INSTANCE_MIRROR
  - instances/archives
  - ../shared/canad
  - https://commalab.di.unipi.it/files/Data/MMCF
  - http://groups.di.unipi.it/optimize/Data/MMCF
  # A second copy of all three, as one archive of a repository at a fixed commit.
  - https://github.com/postamar/cmnd-ssd-solver/archive/c9c0fd36c79d5f64cceeccef270792c0ac44e18f.tar.gz

# Where SNDlib's files are sought, in this order: folders or archives. Nothing downloads them.
sndlib:
  - instances/archives/sndlib
  - ../shared/sndlib
