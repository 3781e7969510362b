PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
INSTALLED := $(VENV)/installed
CORE := $(wildcard core/*.pyx core/*.pxd)

.PHONY: demo test lint typecheck

$(INSTALLED): pyproject.toml setup.py $(CORE)
	test -d $(VENV) || $(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --editable ".[dev]"
	touch $@

demo: $(INSTALLED)
	$(BIN)/ischemon demo --out out

test: $(INSTALLED)
	$(BIN)/python -m pytest -n 2 -q
