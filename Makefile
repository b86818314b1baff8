# Each target sets up what it needs: system packages, .venv and the locked dependencies.
PYTHON ?= python3
export PATH := $(CURDIR)/.venv/bin:$(PATH)
BIN := $(CURDIR)/.venv/bin

.PHONY: demo repro test setup system test-system speed lock

demo: setup
	$(BIN)/groovebench demo --out demo

repro: setup
	$(BIN)/dvc repro

test: test-system .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	OMP_NUM_THREADS=1 $(BIN)/pytest -n auto --maxprocesses 4 --dist worksteal

speed: system .venv/installed-dev
	$(BIN)/python -m benchmarks

setup: system .venv/installed

system:
	@sh scripts/install-system.sh

test-system:
	@sh scripts/install-system.sh --tests

.venv/bin/pip: | system
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "groovebench needs Python 3.11 or later: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml requirements.lock | .venv/bin/pip
	@echo "Installing groovebench and its locked dependencies into .venv"
	$(BIN)/pip install --quiet --constraint requirements.lock --editable .
	@touch $@

.venv/installed-dev: pyproject.toml requirements.lock | .venv/bin/pip
	@echo "Installing groovebench and its locked development tools into .venv"
	$(BIN)/pip install --quiet --constraint requirements.lock --editable '.[dask,madmom,dev]'
	@touch $@ .venv/installed

lock:
	$(BIN)/pip freeze --exclude-editable | sed 's/+cpu$$//' > requirements.lock
