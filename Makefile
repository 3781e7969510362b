ON_WINDOWS := $(filter Windows_NT,$(OS))
PYTHON ?= $(if $(ON_WINDOWS),py,python3)
VENV ?= .venv
BIN := $(abspath $(VENV))/$(if $(ON_WINDOWS),Scripts,bin)
export PATH := $(BIN):$(PATH)
CORE := core/*.p[xy][dx] core/*/*.p[xy][dx]
COMPILED := $(wildcard $(CORE) targets/*.pyx targets/*.h targets/export/*.h targets/*.toml targets/lifter/*.py)
ISCHEMON_DATA ?= ../shared/data

.PHONY: build demo test test-slow lint typecheck installs lowest bench rtl mutants prove docs

demo: $(VENV)/has-formats
	$(BIN)/ischemon demo --out out

test: $(VENV)/has-dev
	$(BIN)/python -m pytest -n 2 -q -m "not slow"

test-slow: $(VENV)/has-dev
	$(BIN)/python -m pytest -n 2 -q -m slow --dist worksteal

build: $(VENV)/has-dev

# An editable install with one extra. After an edit of compiled code, only what it has changed is built again.
BUILD_TOOLS := import tomllib; print(*tomllib.load(open("pyproject.toml", "rb"))["build-system"]["requires"], sep="\n")
define install
test -d $(VENV) || $(PYTHON) -m venv $(VENV)
$(BIN)/python -c '$(BUILD_TOOLS)' > $(VENV)/build-tools.txt
$(BIN)/python -m pip install --quiet --requirement $(VENV)/build-tools.txt
$(BIN)/python -m pip install --quiet --no-build-isolation --editable ".[$*]"
endef
.PRECIOUS: $(VENV)/has-%
$(VENV)/has-%: pyproject.toml setup.py $(COMPILED)
	$(if $(filter pyproject.toml,$?),$(install),$(BIN)/python setup.py --quiet build_ext --inplace)
	touch $@

# The manual's tables of constants, settings and columns.
docs: $(VENV)/has-dev
	$(BIN)/python docs/tables.py

lint: $(VENV)/has-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check --quiet .
	$(BIN)/cython-lint $(CORE) targets/*.pyx

# Both tools want the four folders laid out as the one package.
typecheck: $(VENV)/has-dev
	rm -rf build/package && mkdir -p build/package
	cp -R lab build/package/ischemon && cp -R core pyref targets build/package/ischemon/
	cd build/package && $(BIN)/mypy --config-file ../../pyproject.toml --cache-dir ../mypy -p ischemon
	cd build/package && $(BIN)/lint-imports --no-cache ../../pyproject.toml

# The last commit as users get it: from an sdist's wheel and from a git URL, each in a new environment.
installs: $(VENV)/has-dev
	$(BIN)/python .ci/installs.py

# The tests, in a new environment with the oldest version of each dependency that pyproject.toml allows.
LOWEST := build/lowest/$(notdir $(BIN))
lowest: export PATH := $(abspath $(LOWEST)):$(PATH)
lowest:
	rm -rf build/lowest
	$(PYTHON) -m venv build/lowest
	$(LOWEST)/python .ci/lower_bounds.py > build/lowest/bounds.txt
	$(LOWEST)/python -c '$(BUILD_TOOLS)' > build/lowest/build-tools.txt
	$(LOWEST)/python -m pip install --quiet --constraint build/lowest/bounds.txt --requirement build/lowest/build-tools.txt
	$(LOWEST)/python -m pip install --quiet --constraint build/lowest/bounds.txt --no-build-isolation ".[test]"
	$(LOWEST)/python -m pytest -q $(TESTS)

bench: $(VENV)/has-bench
	$(BIN)/python -m pytest bench -q -s --benchmark-columns=min,median --benchmark-max-time=0.5

# The Ibex cycle model against the core's RTL. Needs Verilator, g++ and a recording.
RTL_INPUT ?= $(ISCHEMON_DATA)/edb/e0103.hea --end 60 --baseline 10
rtl: $(VENV)/has-targets
	command -v verilator > /dev/null || { apt-get update && apt-get install -y verilator g++; }
	$(BIN)/python -m pip install --quiet --no-deps pythondata-cpu-ibex==0.0.post2937
	$(BIN)/python bench/rtl/ibex.py $(RTL_INPUT)

# Changes the constants and comparisons of the twin and of the core's decision, one at a time. MUTANTS can name modules.
mutants: $(VENV)/has-dev
	@$(BIN)/python -m bench.mutants $(MUTANTS)

# Shows with Frama-C that the exported C's kernels cannot overflow. PROOFS can name some of the proofs.
prove: $(VENV)/has-formats
	@command -v frama-c > /dev/null && command -v why3 > /dev/null && command -v cvc4 > /dev/null || { \
		as_root=$$(test $$(id -u) = 0 || echo sudo); \
		$$as_root apt-get update -qq && $$as_root apt-get install -y -qq frama-c-base why3 cvc4 > /dev/null; }
	@$(BIN)/python -m bench.proofs $(PROOFS)
