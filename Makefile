VENV ?= .venv
PYTHON ?= python3
MINUTES ?= 30
BIN = $(VENV)/bin

OLDEST_ORTOOLS = 9.12.*

.PHONY: demo test test-oldest lint fuzz

demo: $(VENV)/installed
	@printf '\n== Compiling our engines, which is needed once\n'
	$(BIN)/arcsieve warm
	@printf '\n== A fleet, by CP-SAT alone, with a limit of ten seconds\n'
	$(BIN)/python examples/fleet.py
	@printf '\n== The same script on our solver\n'
	$(BIN)/arcsieve run examples/fleet.py
	@printf '\n== A plan that is optimal, of a model with a mistake\n'
	$(BIN)/arcsieve run --review examples/workshop.py
	@printf '\n== A roster with a mistake in its data\n'
	$(BIN)/arcsieve run examples/roster.py

# The second run interprets the kernels, which checks every array index.
test: $(VENV)/installed-dev
	$(BIN)/arcsieve warm
	$(BIN)/pytest -q -n 2
	NUMBA_DISABLE_JIT=1 ARCSIEVE_TEST_SCALE=0.1 $(BIN)/pytest -q -n 2 -m interpreted

# In an environment of its own: what a user of CP-SAT meets, on the oldest OR-Tools that we support.
test-oldest:
	$(PYTHON) -m venv $(VENV)-oldest
	$(VENV)-oldest/bin/pip install --quiet --editable . 'ortools==$(OLDEST_ORTOOLS)' pytest pytest-timeout
	$(VENV)-oldest/bin/pytest -q tests/bridge/dropin tests/bridge/test_parameters.py

fuzz: $(VENV)/installed-dev
	$(BIN)/python -m tests.fuzzing --minutes $(MINUTES)

lint: $(VENV)/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy -p arcsieve -p benchmarks
	$(BIN)/lint-imports

$(VENV)/installed: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --editable .
	touch $@

$(VENV)/installed-dev: $(VENV)/installed
	$(BIN)/pip install --quiet --editable '.[dev]'
	touch $@
