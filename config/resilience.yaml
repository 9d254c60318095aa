# Needs SNDlib's files and your copy of the family `scenarios`:
# snakemake --cores 4 --config experiment=resilience sndlib=FOLDER_OR_ARCHIVE benchmark=FOLDER
title: Plans that hold under link failures, hop limits and scenarios of demand

benchmark: [instances/archives/families, ../shared/outside]
# The first two are the sets `survivable` and `hop-limited`. We know of no published costs.
instances: ["sndlib:*/?-?-[EM]-N-C-A-N-U", "sndlib:*/?-?-[EM]-N-C-A-Y-N", scenarios]
time_limit: 30

algorithms:
  lns:
  cpx:
