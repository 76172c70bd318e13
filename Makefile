PYTHON ?= python3
BIN := .venv/bin
KERNEL := $(wildcard setup.py src/jaxwake/vortex/native/*.cc src/jaxwake/vortex/native/*.h)

.PHONY: run test test-slow test-long lint

run: .venv/installed
	$(BIN)/jaxwake run examples/forward_flight.toml --out output/forward_flight.nc --plot output/wake.png

test: .venv/installed-dev
	$(BIN)/pytest -n 2 --dist loadfile -m "not slow and not long"

test-slow: .venv/installed-dev
	$(BIN)/pytest -n 2 --dist worksteal -m "slow and not long"

test-long: .venv/installed-dev
	$(BIN)/pytest -n 2 --dist worksteal -m "long"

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
