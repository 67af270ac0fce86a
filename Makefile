PYTHON ?= python3
CORES ?= all
BIN := .venv/bin
FLOORS := .venv-floors
INSTALL := pip install --quiet --disable-pip-version-check
PYTEST := pytest --quiet -n auto --dist worksteal

.SILENT:
.PHONY: study test test-all test-floors lint format schema bench

study: .venv/.study
	$(BIN)/snakemake --cores $(CORES)

test: .venv/.dev
	$(BIN)/$(PYTEST) $(if $(CI),,-m "not slow") $(ARGS)

test-all: .venv/.dev
	$(BIN)/$(PYTEST) $(ARGS)

test-floors: $(FLOORS)/.ready
	$(FLOORS)/bin/$(PYTEST) -m "not slow" $(ARGS)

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

BENCHMARKS ?= calibration peers smps integer subsample costs_alone estimates workflow engines rolling sddp generators representative_days pypsa_days scale workbooks kills

# NumPy reads its threads when a script imports it, which is before benchmarks/common.py can set them.
bench: .venv/.study
	$(BIN)/$(INSTALL) -r envs/requirements.txt -r envs/requirements-bench.txt
	$(BIN)/$(INSTALL) --no-deps -r envs/requirements-tsam.txt
	for name in $(BENCHMARKS); do OPENBLAS_NUM_THREADS=1 OMP_NUM_THREADS=1 $(BIN)/python benchmarks/$$name.py || exit 1; done

schema: .venv/.study
	$(BIN)/python -m sceneval.config.schema > config/schema.json
	$(BIN)/python -m sceneval.config.manual > docs/config.md

.venv/.study: envs/requirements.txt pyproject.toml
	$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "sceneval needs Python 3.11 or newer: make PYTHON=python3.11")'
	echo "Installing the pinned versions into .venv"
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/$(INSTALL) -r envs/requirements.txt -e .
	touch $@

.venv/.dev: .venv/.study envs/requirements-dev.txt envs/requirements-cluster.txt envs/requirements-tsam.txt
	echo "Installing the tools for tests and checks into .venv"
	$(BIN)/$(INSTALL) -r envs/requirements.txt -r envs/requirements-dev.txt -r envs/requirements-cluster.txt
	$(BIN)/$(INSTALL) --no-deps -r envs/requirements-tsam.txt
	touch $@

# Of the development tools, only those that the quick tests need: the others may ask for more than the floors.
$(FLOORS)/.ready: pyproject.toml .ci/floors.py envs/requirements-dev.txt
	echo "Installing the oldest supported versions into $(FLOORS)"
	$(PYTHON) -m venv --clear $(FLOORS)
	$(PYTHON) .ci/floors.py > $(FLOORS)/floors.txt
	$(FLOORS)/bin/$(INSTALL) --no-compile -r $(FLOORS)/floors.txt -c envs/requirements-dev.txt -e ".[tsam]" \
		hypothesis mpi-sppy odfpy pytest pytest-xdist xlwt
	touch $@
