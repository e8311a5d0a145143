PYTHON ?= python3
BIN := .venv/bin

.PHONY: install demo test lint

install: .venv/installed

.venv/installed: pyproject.toml
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --editable ".[mpich,baselines,dev]"
	touch $@

demo: install
	$(BIN)/mpirun -n 2 $(BIN)/python -m jssp_mpi jobs/smoke.yaml -o results/smoke.h5
	$(BIN)/python -m jssp_mpi report results/smoke.h5 -o results/smoke-report

test: install
	$(BIN)/python -m pytest --numprocesses=auto --maxprocesses=4 --dist=loadfile

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports --no-cache
	$(BIN)/mypy
