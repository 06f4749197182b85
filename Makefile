# Needs only Python 3.11 or newer and make. Everything is installed into .venv.
PYTHON ?= $(shell python3.11 -c '' 2>/dev/null && echo python3.11 || echo python3)
VENV := .venv
BIN := $(VENV)/bin
EXTRAS := postgres,dask,dev,docs,bench
LOG := $(VENV)/install.log

# A dot for each package that pip fetches. Its own output is shown only if it fails.
define install
@printf 'Installing into $(VENV), which takes a minute or two the first time '
@rm -f $(LOG).failed
@{ $(BIN)/python -m pip install --disable-pip-version-check --constraint constraints.txt --editable $(1) 2>&1 \
	|| touch $(LOG).failed; } | tee $(LOG) | while read -r word rest; do \
	case $$word in Collecting|Installing) printf .;; esac; done
@if [ -e $(LOG).failed ]; then echo ' failed:'; cat $(LOG); exit 1; else echo ' done.'; fi
endef

.PHONY: help demo test docs bench bench-quick lint format install install-dev constraints
.NOTPARALLEL:

help: ## list these targets
	@awk -F ':.*## ' '/^[a-z-]+:.*## / {printf "make %-12s %s\n", $$1, $$2}' Makefile

demo: install ## run the whole job on a synthetic airline
	@$(BIN)/seatline demo

test: install-dev ## run the tests; ARGS="-k ingest" goes to pytest
	$(BIN)/pytest -n 2 --dist loadgroup -ra $(ARGS)

docs: install-dev ## build the manual into site/; a broken link fails it
	$(BIN)/mkdocs build --strict

bench: install-dev ## measure every figure in the manual, which takes hours; ARGS="--list" names the benchmarks
	$(BIN)/python -m benchmarks $(ARGS)

bench-quick: install-dev ## run every benchmark at a tiny size, and keep no figure
	$(BIN)/python -m benchmarks --quick $(ARGS)

lint: install-dev node_modules ## check style, types and the rules for imports; the JavaScript needs Node.js
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	npm run --silent lint

format: install-dev ## format the code and sort its imports
	$(BIN)/ruff check --select I --fix .
	$(BIN)/ruff format .

install: $(VENV)/.installed ## install seatline

install-dev: $(VENV)/.installed-dev ## install it with PostgreSQL, Dask and the development tools

constraints: ## pin the newest versions that pyproject.toml allows
	$(PYTHON) -m venv --clear build/constraints
	build/constraints/bin/python -m pip install --quiet --no-compile '.[$(EXTRAS)]'
	grep '^#' constraints.txt > build/constraints/pins.txt
	build/constraints/bin/python -m pip freeze --exclude seatline >> build/constraints/pins.txt
	mv build/constraints/pins.txt constraints.txt
	rm -r build/constraints

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("seatline needs Python 3.11 or newer: make PYTHON=/path/to/python3.11")'
	@$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml constraints.txt | $(BIN)/pip
	$(call install,.)
	@touch $@

$(VENV)/.installed-dev: pyproject.toml constraints.txt | $(BIN)/pip
	$(call install,'.[$(EXTRAS)]')
	@touch $@ $(VENV)/.installed

node_modules: package.json
	npm install --no-package-lock --no-audit --no-fund
	@touch $@
