# Every target sets up .venv by itself. Choose another Python with `make PYTHON=python3.13`.
PYTHON ?= python3
VENV ?= .venv
# Published matrices and curves for `make bench`. Without them it builds codes of the same sizes.
REFERENCE ?= ../shared/reference

BIN := $(VENV)/bin
PYTEST := $(BIN)/pytest --numprocesses auto --maxprocesses 8 --dist worksteal
INSTALL := $(BIN)/python -m pip install --quiet --constraint constraints.txt

.PHONY: demo test test-all install install-dev lint docs bench

demo: install
	$(BIN)/barrierlab run experiment=demo

test: install
	$(PYTEST) -m "not slow"

test-all: test
	$(PYTEST) -m slow

install: $(VENV)/.installed

install-dev: $(VENV)/.installed-dev

lint: install-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# The variable turns off the theme's notice about its own future, which says nothing of these pages.
docs: install-dev
	NO_MKDOCS_2_WARNING=1 $(BIN)/mkdocs build --strict

bench: install-dev
	$(BIN)/python benchmarks/speed.py --reference $(REFERENCE)
	$(BIN)/python benchmarks/counterparts.py

$(VENV)/.installed: pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.exit(None if sys.version_info >= (3, 11) else \
	  "barrierlab needs Python 3.11 or newer; name one, as in: make PYTHON=python3.11")'
	test -x $(BIN)/python || $(PYTHON) -m venv $(VENV)
	$(INSTALL) --editable '.[test]'
	touch $@

$(VENV)/.installed-dev: $(VENV)/.installed
	$(INSTALL) --editable '.[dev]'
	touch $@
