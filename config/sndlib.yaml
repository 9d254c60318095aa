# Needs SNDlib's files: snakemake --cores 4 --config experiment=sndlib sndlib=FOLDER_OR_ARCHIVE
title: SNDlib's networks, with a choice of sizes or modules

# The set MIPLIB is the nine of these that have a published cost.
instances: ["sndlib:*/?-?-[EM]-N-C-A-N-N"]
time_limit: 20
memory_mb: 2000

algorithms:
  lns:
  cpx:
  lns60: {method: lns, instances: [MIPLIB], time_limit: 60, threads: 2}
  cpx60: {method: cpx, instances: [MIPLIB], time_limit: 60, threads: 2}

bounds:
  cuts:  # The other bounds work on an expansion, which is a poor relaxation of these problems.
