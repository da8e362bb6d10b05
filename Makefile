PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo report test test-system lint bench faults schemas release-record lock install

demo: $(VENV)/.installed
	@$(BIN)/ran-emulator demo $(ARGS)

REPORT ?= out/report
report: $(VENV)/.installed
	@echo "Emulating a week of counters. The price and the CO2 factor are only examples"
	@$(BIN)/ran-emulator export --field --scenario town --days 7 --out $(REPORT)/town
	@$(BIN)/bpsctl tune $(REPORT)/town/counters --sites $(REPORT)/town/sites.csv --out $(REPORT)/tuned \
		--price-per-kwh 0.2 --currency EUR --co2-kg-per-kwh 0.25 $(ARGS)

install: $(VENV)/.installed

test: $(VENV)/.installed-dev
	$(BIN)/pytest -n 2 --dist worksteal -m "not system" $(ARGS)

test-system: $(VENV)/.installed-dev
	$(BIN)/pytest -n 2 --dist loadfile -m system $(ARGS)

lint: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: $(VENV)/.installed-dev
	$(BIN)/python -u -m tests.bench $(ARGS)

faults: $(VENV)/.installed-dev
	$(BIN)/python -m tests.sim.schedules 1000

schemas: $(VENV)/.installed-dev
	$(BIN)/python -m tests.schemas

release-record: $(VENV)/.installed-dev
	$(BIN)/python -m tests.release.record $(COMMIT)

LOCK := $(BIN)/uv pip compile --quiet --universal --python-version 3.11 --no-header --no-annotate pyproject.toml
lock: $(VENV)/.installed-dev
	$(LOCK) -o requirements.txt
	$(LOCK) --extra dev -c requirements.txt -o requirements-dev.txt

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("Python 3.11 or later is needed; name one with PYTHON=")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml requirements.txt | $(BIN)/pip
	@echo "Installing into $(VENV); the first time takes a minute"
	@$(BIN)/pip install --quiet --disable-pip-version-check -r requirements.txt -e .
	@touch $@

$(VENV)/.installed-dev: pyproject.toml requirements-dev.txt | $(BIN)/pip
	@echo "Installing into $(VENV), with the test tools"
	@$(BIN)/pip install --quiet --disable-pip-version-check -r requirements-dev.txt -e .
	@touch $@ $(VENV)/.installed
