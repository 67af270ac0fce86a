PYTHON ?= python3
CORES ?= all
BIN := .venv/bin

.PHONY: study test test-all lint format schema bench

study: .venv/.study
	$(BIN)/snakemake --cores $(CORES)

test: .venv/.dev
	$(BIN)/pytest -n auto --dist worksteal $(if $(CI),,-m "not slow") $(ARGS)

test-all: .venv/.dev
	$(BIN)/pytest -n auto --dist worksteal $(ARGS)

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/snakefmt --check Snakefile rules
	$(BIN)/snakemake --lint

format: .venv/.dev
	$(BIN)/ruff format .
	$(BIN)/ruff check --fix .
	$(BIN)/snakefmt Snakefile rules

BENCHMARKS ?= calibration peers smps workflow engines rolling generators scale kills

bench: .venv/.study
	$(BIN)/pip install --quiet -r envs/requirements.txt -r envs/requirements-bench.txt
	for name in $(BENCHMARKS); do $(BIN)/python benchmarks/$$name.py || exit 1; done

schema: .venv/.study
	$(BIN)/python -m sceneval.config.schema > config/schema.json
	$(BIN)/python -m sceneval.config.manual > docs/config.md

.venv/.study: envs/requirements.txt pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "sceneval needs Python 3.11 or newer: make PYTHON=python3.11")'
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet -r envs/requirements.txt -e .
	touch $@

.venv/.dev: .venv/.study envs/requirements-dev.txt envs/requirements-cluster.txt
	$(BIN)/pip install --quiet -r envs/requirements.txt -r envs/requirements-dev.txt -r envs/requirements-cluster.txt
	touch $@
