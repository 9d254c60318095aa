# Needs your copy of the problems: snakemake --cores 4 --config experiment=families benchmark=FOLDER
# docs/benchmarks.md says where each family comes from, and how it is written as tables.
title: Eight families of other people's problems, beside their published costs

benchmark: [instances/archives/families, ../shared/outside]
published: [instances/published/families.csv]
instances: [loading, one-product, transport, warehouse, single-source, two-stage, steiner, flow]
time_limit: {flow: 30, other: 15}

algorithms:
  lns:
  cpx:  # planar1000 is too large for it.
    instances: [loading, one-product, transport, warehouse, single-source, two-stage, steiner, flow/grid*, "flow/planar?00"]
