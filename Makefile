PYTHON ?= python3
PORT ?= 8080
BIN := .venv/bin

.PHONY: demo live test lint

demo: .venv/installed
	@$(BIN)/timereach generate --model heavy-tailed --nodes 20000 --events 200000 --out .venv/demo.csv
	@$(BIN)/timereach replay .venv/demo.csv --directed

live: .venv/installed
	@$(BIN)/python examples/live.py $(PORT)

test: .venv/installed-test
	$(BIN)/timereach prepare
	$(BIN)/pytest -q -n 2

lint: .venv/installed-test .venv/installed-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/pyright

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "timereach needs Python 3.11 or later: set PYTHON=")'
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --editable .
	@touch $@

.venv/installed-%: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --editable '.[$*]'
	@touch $@
