PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

# The folder with the report's original listing. Without it, live parity uses reference_r/.
R_SOURCE ?=
SOURCE_OPTION := $(if $(R_SOURCE),--r-source="$(R_SOURCE)")
# The folder with loadshare's data.RData, SimCov*.RData and recorded.json.
LOADSHARE_SOURCE ?=
ifneq ($(LOADSHARE_SOURCE),)
export QMU_R_LOADSHARE_DATA := $(abspath $(LOADSHARE_SOURCE))/data.RData
endif
LOADSHARE_OPTION := $(if $(LOADSHARE_SOURCE),--loadshare-source="$(LOADSHARE_SOURCE)")

.PHONY: demo check test lint snapshots parity-long bench docs release-check constraints

demo: $(VENV)/.package
	$(BIN)/qmu-r assess examples/pump/2026/programme.toml --previous examples/pump/2025/record.json \
	  --html dossier.html

# The quick tests leave out parity, R and long simulations. With the lint, they take two minutes.
check: lint
	$(BIN)/pytest -q -n 2 --dist loadfile -m "not r and not slow" tests qmu_r

test: $(VENV)/.development
	$(BIN)/pytest -q -n 2 --dist loadfile $(SOURCE_OPTION) $(LOADSHARE_OPTION) $(PYTEST_ARGS)

lint: $(VENV)/.development
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

snapshots: $(VENV)/.development
	$(BIN)/pytest -q parity -k test_snapshot_is_the_originals --regen-all $(SOURCE_OPTION)
	$(BIN)/python -m parity.document

parity-long: $(VENV)/.development
	$(BIN)/python -m parity.generated --keep --write $(SOURCE_OPTION) $(PARITY_ARGS)

bench: $(VENV)/.development
	$(BIN)/python -m benchmarks $(SOURCE_OPTION)

docs: $(VENV)/.docs
	$(BIN)/python -m mkdocs build --strict

release-check: | $(BIN)/python
	command -v git >/dev/null || scripts/apt-install.sh git
	$(BIN)/python scripts/check_release.py

constraints: $(VENV)/.development $(VENV)/.docs
	{ echo '# For Python 3.11. `make constraints` writes this. rpy2 is left to fit the installed R.'; \
	  $(BIN)/pip freeze --exclude-editable --exclude rpy2; } > constraints.txt

$(BIN)/python:
	scripts/make-venv.sh $(PYTHON) $(VENV)

$(VENV)/.package: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --editable .
	touch $@

$(VENV)/.development: $(VENV)/.package scripts/install-r.sh
	@echo "The tests need R with the packages in scripts/install-r.sh, a C compiler for rpy2, and Chromium."
	@echo "On Debian, apt now installs those that are missing. Python's packages go in $(VENV)."
	scripts/install-r.sh $(BIN)/python
	command -v chromium >/dev/null || scripts/apt-install.sh chromium
	$(BIN)/pip install --quiet --editable '.[cluster,fast,parity,dev]'
	touch $@

$(VENV)/.docs: $(VENV)/.package
	$(BIN)/pip install --quiet --editable '.[docs]'
	touch $@
