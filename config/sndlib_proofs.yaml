# Needs SNDlib's files: snakemake --cores 4 --config experiment=sndlib_proofs sndlib=FOLDER_OR_ARCHIVE
title: Proofs of optimality on SNDlib's networks

instances: ["sndlib:*/?-?-[EM]-N-C-A-N-N"]
time_limit: 20
memory_mb: 4000

# All problems get a short run. A longer one follows where that run's gap says that the proof can end.
algorithms:
  exact_20: &exact {method: exact, best_of: exact, parameters: {audit: true}}
  exact_1200:
    <<: *exact
    time_limit: 1200
    instances: ["sndlib:cost266/U-U-E-N-C-A-N-N"]
