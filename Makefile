PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

# The folder with the report's original listing. Without it, live parity uses reference_r/.
R_SOURCE ?=
SOURCE_OPTION := $(if $(R_SOURCE),--r-source="$(R_SOURCE)")

.PHONY: demo test lint snapshots

demo: $(VENV)/.package
	$(BIN)/qmu-r analyze examples/margins.csv

test: $(VENV)/.development
	$(BIN)/pytest -q $(SOURCE_OPTION) $(PYTEST_ARGS)

lint: $(VENV)/.development
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

snapshots: $(VENV)/.development
	$(BIN)/pytest -q parity -k test_snapshot_is_the_originals --regen-all $(SOURCE_OPTION)
	$(BIN)/python -m parity.document

$(BIN)/python:
	scripts/make-venv.sh $(PYTHON) $(VENV)

$(VENV)/.package: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --editable .
	touch $@

$(VENV)/.development: $(VENV)/.package scripts/install-r.sh
	scripts/install-r.sh $(BIN)/python
	$(BIN)/pip install --quiet --editable '.[parity,dev]'
	touch $@
