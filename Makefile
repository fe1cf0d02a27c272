PYTHON ?= python3
BIN := .venv/bin

# The tests start hundreds of processes, and each would compile the source again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test lint bench

demo: .venv/run.stamp
	$(BIN)/tsunami-gateway demo

test: .venv/dev.stamp
	$(BIN)/pytest -n 4 --dist worksteal -q

lint: .venv/dev.stamp
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: .venv/dev.stamp .venv/pyiem/bin/python
	$(BIN)/python -m benchmarks.speed $(ROWS)

.venv/pyiem/bin/python: | $(BIN)/python
	$(PYTHON) -m venv .venv/pyiem
	.venv/pyiem/bin/pip install -q --disable-pip-version-check pyiem==1.28.1 pyproj

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/run.stamp: pyproject.toml | $(BIN)/python
	$(BIN)/pip install -q --disable-pip-version-check -e .
	touch $@

.venv/dev.stamp: pyproject.toml | $(BIN)/python
	$(BIN)/pip install -q --disable-pip-version-check -e '.[dev]'
	touch $@
