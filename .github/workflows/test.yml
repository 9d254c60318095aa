name: Tests

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

concurrency:
  group: ${{ github.workflow }}-${{ github.ref }}
  cancel-in-progress: true

jobs:
  suite:
    name: All tests on ${{ matrix.os }}, Python ${{ matrix.python }}
    runs-on: ${{ matrix.os }}
    timeout-minutes: 45
    strategy:
      fail-fast: false
      matrix:
        include:
          - {os: ubuntu-latest, python: "3.11"}
          - {os: ubuntu-latest, python: "3.13"}
          - {os: macos-latest, python: "3.12"}
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: ${{ matrix.python }}
          cache: pip
          cache-dependency-path: requirements.lock
      # The benchmarks are not ours to ship. With CI unset, the tests that need them are skipped.
      - run: env -u CI make test PYTHON=python

  planner:
    name: A planner's first day on ${{ matrix.os }}, Python ${{ matrix.python }}
    runs-on: ${{ matrix.os }}
    timeout-minutes: 30
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-latest, macos-latest, windows-latest]
        python: ["3.11", "3.13"]
    defaults:
      run:
        shell: bash
    env:
      CND_OFFLINE: "1"
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: ${{ matrix.python }}
      # Snakemake's connection-pool has no wheel, but is plain Python.
      - name: Install without a compiler
        run: |
          python -m pip install --only-binary :all: --no-binary connection-pool . hypothesis pytest
      - run: cnd init "my study"
      - name: Solve the examples
        working-directory: my study
        run: |
          cnd info examples/backbone.xlsx
          cnd solve examples/backbone.xlsx -t 10 -o plan.json --page plan.html --workbook plan.xlsx
          cnd verify examples/backbone.xlsx plan.json
          cnd solve examples/parcels -t 5 --threads 2
          cnd solve examples/parcels -t 2 --algorithm examples/drop_search.py
      - name: Test what differs between systems
        run: >-
          python -m pytest tests/runs/test_command.py tests/runs/test_other_machines.py
          tests/engines/test_kernel_cache.py
      - name: The pipeline points to WSL
        if: runner.os == 'Windows'
        working-directory: my study
        run: (snakemake --cores 2 2>&1 || true) | grep WSL
