PYTHON ?= python3
CORES ?= 4
# For example: make CONFIG="experiment=full algorithms=lns,cps"
CONFIG ?=
PIP_FLAGS ?=

BIN := .venv/bin

.PHONY: report setup test pytest lint schemas figures lock

# The pipeline compiles the general model's kernels itself, if an experiment needs them.
report: COMPILE_FLAGS := --no-general
report: setup
	@set -f; $(BIN)/snakemake --cores $(CORES) $(if $(CONFIG),--config $(CONFIG))

setup: .venv/installed
	@$(BIN)/python -m compileall -q src
	@$(BIN)/python -m cnd job compile $(COMPILE_FLAGS)

.venv/installed: requirements.lock pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit("cnd needs Python 3.11 or later" if sys.version_info < (3, 11) else 0)'
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --no-deps $(PIP_FLAGS) --requirement requirements.lock
	$(BIN)/python -m pip install --quiet --no-deps --no-build-isolation --editable .
	@touch $@

test: lint pytest

pytest: setup
	$(BIN)/pytest --quiet --numprocesses 2 --dist loadfile --no-loadscope-reorder

lint: .venv/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-logo

schemas: .venv/installed
	$(BIN)/python -m cnd job schemas workflow

figures: .venv/installed
	$(BIN)/python benchmarks/manual.py

# Needs uv. The lock names no package index, so it works with any.
lock:
	uv pip compile pyproject.toml --extra dev --extra scip --universal --python-version 3.11 \
		--no-header --no-annotate --quiet --output-file requirements.lock
