PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
INSTALLED := $(VENV)/installed
CORE := $(wildcard core/*.pyx core/*.pxd)

.PHONY: rtl demo test lint typecheck

$(INSTALLED): pyproject.toml setup.py $(CORE)
	test -d $(VENV) || $(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --editable ".[dev]"
	touch $@

demo: $(INSTALLED)
	$(BIN)/ischemon demo --out out

test: $(INSTALLED)
	$(BIN)/python -m pytest -n 2 -q

# The Ibex cycle model against the core's RTL. Needs Verilator, g++ and a recording.
ISCHEMON_DATA ?= ../shared/data
RTL_INPUT ?= $(ISCHEMON_DATA)/edb/e0103.hea --end 60 --baseline 10
rtl: $(INSTALLED)
	command -v verilator > /dev/null || { apt-get update && apt-get install -y verilator g++; }
	$(BIN)/python -m pip install --quiet --no-deps pythondata-cpu-ibex==0.0.post2937
	$(BIN)/python bench/rtl/ibex.py $(RTL_INPUT)
