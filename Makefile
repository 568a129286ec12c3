# Every target does its own set-up, in .venv and tools/node/node_modules.
PYTHON ?= python3
AIRSHIP ?= my-airship.toml
BIN := .venv/bin
RUN := .venv/.installed
DEV := .venv/.installed-dev
NODE := tools/node/node_modules/.installed

.PHONY: sim test lint bench fuzz pico deploy clean

sim: $(RUN)
	$(BIN)/blimpctl sim paper-exp1 --controller paper

test: lint $(NODE)
	$(BIN)/pytest -n auto --dist worksteal

lint: $(DEV)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: $(DEV) $(NODE)
	$(BIN)/python -m tools.bench.sim
	$(BIN)/python -m tools.bench.law
	$(BIN)/python -m tools.bench.pico
	$(BIN)/python -m tools.bench.scenarios

fuzz: $(DEV)
	$(BIN)/python -m tools.fuzz

pico: $(DEV) $(NODE)
	$(BIN)/python -m tools.pico

deploy: $(RUN)
	$(BIN)/blimpctl deploy "$(AIRSHIP)"

clean:
	rm -rf .venv tools/node/node_modules

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("blimpctl needs Python 3.11 or later: make PYTHON=python3.12 ...")'
	$(PYTHON) -m venv .venv

$(RUN): pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

$(DEV): pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[dev]'
	touch $@ $(RUN)

$(NODE): tools/node/package.json
	@command -v npm >/dev/null || { echo "This needs Node.js 18 or later, with npm, for ulab and the emulated Pico."; exit 1; }
	cd tools/node && npm install --no-package-lock --no-audit --no-fund
	touch $@
