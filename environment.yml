# conda env create -f environment.yml && conda activate cnd && snakemake --cores 4
name: cnd
channels:
  - conda-forge
dependencies:
  - python=3.11
  - pip
  - pip:
      - --requirement requirements.lock
      - --editable .
