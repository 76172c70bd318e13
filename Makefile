PYTHON ?= python3
BIN := .venv/bin
# The tests of a file share compiled programs, so they stay in one process.
PYTEST := $(BIN)/pytest -n 2 --dist loadfile --no-loadscope-reorder
KERNEL := $(wildcard setup.py src/jaxwake/vortex/kernels/native/*.cc src/jaxwake/vortex/kernels/native/*.h)

.PHONY: run test test-all test-lowest lint

run: .venv/installed
	$(BIN)/jaxwake run examples/forward_flight.toml --out output/forward_flight.nc --plot output/wake.png

test: .venv/installed-dev
	$(PYTEST) -m "not slow"

test-all: .venv/installed-dev
	$(PYTEST)

test-lowest:
	$(PYTHON) -m venv --clear .venv-lowest
	$(PYTHON) tests/lowest_versions.py > .venv-lowest/requirements.txt
	.venv-lowest/bin/pip install --quiet --no-compile -r .venv-lowest/requirements.txt . pytest
	.venv-lowest/bin/pytest -o cache_dir=.venv-lowest/cache tests/test_installed.py

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

$(BIN)/pip:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml $(KERNEL) | $(BIN)/pip
	$(BIN)/pip install --quiet --editable .
	touch $@

.venv/installed-dev: pyproject.toml $(KERNEL) | $(BIN)/pip
	$(BIN)/pip install --quiet --editable ".[dev]"
	touch $@ .venv/installed
