# Needs SNDlib's files: snakemake --cores 4 --config experiment=sndlib_proofs sndlib=FOLDER_OR_ARCHIVE
title: Proofs of optimality on SNDlib's networks

instances: ["sndlib:*/?-?-[EM]-N-C-A-N-N"]
time_limit: 20
memory_mb: 4000

# All problems get a short run. A longer one follows where that run's gap says that the proof can end.
algorithms:
  exact_20: &exact {method: exact, best_of: exact, parameters: {audit: true}}
  exact_60:
    <<: *exact
    time_limit: 60
    threads: 2
    instances:
      - sndlib:cost266/U-U-M-N-C-A-N-N
      - sndlib:dfn-gwin/U-U-M-N-C-A-N-N
      - sndlib:india35/D-B-M-N-C-A-N-N
      - sndlib:pdh/?-?-M-N-C-A-N-N
      - sndlib:sun/D-D-M-N-C-A-N-N
  exact_1200:
    <<: *exact
    time_limit: 1200
    instances: ["sndlib:cost266/U-U-E-N-C-A-N-N"]
