# Every target sets up .venv by itself. Choose another Python with `make PYTHON=python3.13`.
PYTHON ?= python3
VENV ?= .venv
# Published matrices and curves for `make bench`. Without them it builds codes of the same sizes.
REFERENCE ?= ../shared/reference

BIN := $(VENV)/bin
PYTEST := $(BIN)/pytest --numprocesses auto --maxprocesses 8 --dist worksteal
PIP := $(BIN)/python -m pip install --quiet --constraint constraints.txt
UV := $(BIN)/uv --quiet --system-certs pip install --python $(BIN)/python --constraint constraints.txt
# uv takes a fraction of pip's time, but does not read pip's settings, such as a mirror.
install = $(UV) --editable '$(1)' || $(PIP) --editable '$(1)'
# uv installs no bytecode, so with this variable every process would compile MLflow anew.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test test-all install install-dev lint docs bench

demo: $(VENV)/.installed-demo
	$(BIN)/barrierlab run experiment=demo

test: $(VENV)/.installed
	$(PYTEST) -m "not slow"

test-all: test
	$(PYTEST) -m slow

# With bytecode, for commands that run outside make. A few files of other packages do not compile.
install: $(VENV)/.installed
	@$(BIN)/python -m compileall -qq -j0 framework plugins $(VENV)/lib || true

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

$(BIN)/uv:
	@$(PYTHON) -c 'import sys; sys.exit(None if sys.version_info >= (3, 11) else \
	  "barrierlab needs Python 3.11 or newer; name one, as in: make PYTHON=python3.11")'
	test -x $(BIN)/python || $(PYTHON) -m venv $(VENV)
	$(PIP) uv

$(VENV)/.installed-demo: pyproject.toml constraints.txt | $(BIN)/uv
	$(call install,.)
	touch $@

$(VENV)/.installed: pyproject.toml constraints.txt | $(BIN)/uv
	$(call install,.[test])
	touch $(VENV)/.installed-demo $@

$(VENV)/.installed-dev: pyproject.toml constraints.txt | $(BIN)/uv
	$(call install,.[dev])
	touch $(VENV)/.installed-demo $(VENV)/.installed $@
