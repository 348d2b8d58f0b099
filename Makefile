PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/uv pip install --quiet --python $(BIN)/python --constraint deployments/constraints.txt --compile-bytecode
EXTRAS := test,yahoo,postgresql,skfolio,cvxportfolio,pyportfolioopt,riskfolio
BENCHMARKS ?= models released realised loading ticks nights market portfolios sizes alerts faults installation
ACCURACY ?= accuracy market_accuracy jumps clocks tails banks studies rotations dcc_forms
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test test-quick lint browser bench bench-accuracy constraints

demo: .venv/installed
	$(BIN)/covcast demo demo

test: .venv/installed-test
	$(BIN)/pytest -n 3 --dist loadfile --no-loadscope-reorder

test-quick: .venv/installed-test
	$(BIN)/pytest -n 2 --dist loadfile tests/covmodels tests/flows/reading tests/flows/workspace tests/test_public_interface.py

lint: .venv/installed-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

browser: .venv/installed-test
	command -v chromium || command -v chromium-browser || command -v google-chrome \
		|| (apt-get update -qq && apt-get install -y -qq chromium) || $(BIN)/playwright install chromium

bench: .venv/installed-bench
	for name in $(BENCHMARKS); do $(BIN)/python -m tests.benchmarks.$$name || exit 1; done

bench-accuracy: .venv/installed-bench
	for name in $(ACCURACY); do $(BIN)/python -m tests.benchmarks.$$name || exit 1; done

constraints: $(BIN)/uv
	$(BIN)/uv pip compile --quiet pyproject.toml --all-extras --python-version 3.11.0 --no-header --no-annotate \
		-o deployments/constraints.txt

$(BIN)/uv:
	$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "covcast needs Python 3.11 or later")'
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --disable-pip-version-check uv

.venv/installed: pyproject.toml deployments/constraints.txt | $(BIN)/uv
	$(INSTALL) --editable .
	touch $@

.venv/installed-test: pyproject.toml deployments/constraints.txt | $(BIN)/uv
	$(INSTALL) --editable '.[$(EXTRAS)]'
	touch $@ .venv/installed

.venv/installed-bench: pyproject.toml deployments/constraints.txt | $(BIN)/uv
	$(INSTALL) --editable '.[$(EXTRAS),bench]'
	touch $@ .venv/installed .venv/installed-test
