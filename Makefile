# Each target makes the virtual environment that it needs. `make test PYTHON=python3.12 VENV=.venv-312` picks another.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo test test-all lint calibrate bench lowest peers serve

demo: $(VENV)/.run
	$(BIN)/bayesinfra demo --out demo

serve: $(VENV)/.run
	$(BIN)/bayesinfra serve fits

# Files go in their own order: xdist's, by number of tests, would leave the slowest files for last.
PYTEST = $(BIN)/python -m pytest -n auto --maxprocesses 4 --dist loadfile --no-loadscope-reorder

test: $(VENV)/.test
	$(PYTEST) -m "not long" $(TESTS)

test-all: $(VENV)/.test
	$(PYTEST) $(TESTS)

lint: $(VENV)/.lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

calibrate: $(VENV)/.run
	$(BIN)/python -m calibration $(SCENARIOS)

bench: $(VENV)/.bench
	$(BIN)/python -m benchmarks $(BENCHMARKS)

# The lowest versions that pyproject.toml allows, in an environment of their own. They need Python 3.11.
LOWEST ?= .venv-lowest
UV ?= $(BIN)/uv

lowest: $(UV)
	$(UV) venv --quiet --clear --python $(PYTHON) $(LOWEST)
	$(UV) pip install --python $(LOWEST) --resolution lowest-direct --editable .
	$(LOWEST)/bin/bayesinfra fit --help > /dev/null
	$(LOWEST)/bin/bayesinfra fit 2>&1 | grep -q 'Missing argument'
	$(LOWEST)/bin/bayesinfra fit kuji -o $(LOWEST)/kuji.nc --report $(LOWEST)/kuji.html
	$(LOWEST)/bin/bayesinfra summary $(LOWEST)/kuji.nc

# Exported curves through pelicun's and OpenQuake's own readers. OpenQuake's needs no GDAL, which has no wheel.
PEERS ?= .venv-peers

peers: $(UV) $(VENV)/.test
	$(UV) venv --quiet --clear --python $(PYTHON) $(PEERS)
	echo "gdal; sys_platform == 'none'" > $(PEERS)/overrides.txt
	$(UV) pip install --quiet --python $(PEERS) --overrides $(PEERS)/overrides.txt pelicun openquake.engine fiona
	BAYESINFRA_PEERS_PYTHON=$(abspath $(PEERS))/bin/python $(BIN)/python -m pytest -rP -k own_reader tests/export

$(BIN)/uv: | $(BIN)/pip
	$(BIN)/pip install --quiet uv

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "bayesinfra needs Python 3.11 or later")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/.run: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable .
	touch $@

$(VENV)/.test $(VENV)/.lint $(VENV)/.bench: $(VENV)/.%: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable '.[$*]'
	touch $@
