# make run | test | benchmark | docker-test. Each builds .venv/ if it has to.

RANKS ?= 2
BIN := .venv/bin
# With a DOLFINx from the system, mpirun is the system's too.
export PATH := $(CURDIR)/$(BIN):$(PATH)

.PHONY: run test lint setup benchmark docker-test

run: setup
	mpirun -n $(RANKS) python scripts/run_selection.py $(ARGS)

test: setup lint
	$(BIN)/python -m pytest -n 2 --dist worksteal

lint: setup
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports

setup: .venv/ready

.venv/ready: pyproject.toml constraints.txt scripts/setup.sh
	sh scripts/setup.sh
	touch $@

# docs/performance.md names the PARTS.
benchmark: setup
	$(if $(filter all basins peers calibration designs uniform_designs observability,$(PARTS)),$(BIN)/pip install -q -c constraints.txt -e ".[benchmark]")
	$(BIN)/python -m benchmarks $(PARTS)

docker-test:
	sh docker/test.sh
