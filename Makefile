PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo serve test quick integration lint install

demo: .venv/installed
	$(BIN)/nestsched solve examples/week.csv --machines examples/machines.csv --stations examples/stations.csv --operators examples/operators.csv --now 2027-06-07T07:00 --time-limit 10

serve: .venv/installed
	$(BIN)/nestsched serve

test: .venv/installed-dev
	$(BIN)/pytest -q --numprocesses auto --maxprocesses 4 --dist worksteal

quick: .venv/installed-dev
	$(BIN)/pytest -q --numprocesses auto --maxprocesses 4 --dist worksteal -m "not slow and not integration"

# It needs Firefox, LibreOffice Calc and PrusaSlicer. Later Playwrights send commands that Firefox 157 does not know.
integration: .venv/installed-dev
	$(BIN)/pip install --quiet --disable-pip-version-check --upgrade --target .venv/for-firefox playwright==1.60.0
	PYTHONPATH=.venv/for-firefox $(BIN)/pytest -q -m integration

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	npx --yes @biomejs/biome@2.6.12 ci --error-on-warnings

install: .venv/installed

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "nestsched needs Python 3.11 or later; try make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check -e .
	@touch $@

.venv/installed-dev: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check -e '.[dev]'
	@touch $@ .venv/installed
