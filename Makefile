PYTHON ?= python3
BIN := .venv/bin
# Files go to the two workers in the order that tests/conftest.py gives them.
PYTEST := $(BIN)/pytest -n 2 --dist loadfile --no-loadscope-reorder

# Quick, and between them they reach most of the device's code. They need no browser.
QUICK_TESTS := tests/release $(wildcard tests/edge/test_*.py) tests/test_help.py \
	tests/edge/engine tests/edge/measures tests/edge/runs tests/edge/daemon/test_settings.py \
	tests/firmware_bridge/protocols tests/firmware_bridge/simulation \
	tests/boards/test_profile.py tests/boards/test_host.py

# Without a cache, each process that a test starts compiles numpy, scipy and torch afresh.
check test: export PYTHONDONTWRITEBYTECODE :=
check test: export PYTHONPYCACHEPREFIX := $(CURDIR)/.venv/bytecode

.PHONY: demo check test lint lint-python aarch64

demo: .venv/device-installed
	$(BIN)/fecg demo $(ARGS)

check: lint-python
	$(PYTEST) --quiet $(QUICK_TESTS) $(ARGS)

test:
	$(MAKE) -j 2 lint
	$(PYTEST) $(ARGS)

# Outside CI, a machine without Node.js leaves the JavaScript unchecked, as its tests then skip.
lint: lint-python $(if $(CI)$(shell command -v npm),lint-js)

lint-python: .venv/all-installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports
	$(BIN)/mypy

aarch64: .venv/all-installed
	$(BIN)/python -m hil_tests.aarch64 $(ARGS)

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/device-installed: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --editable .
	touch $@

.venv/all-installed: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --no-compile --editable '.[brainflow,litert,lsl,mne,mqtt,train,xdf,dev]'
	touch $@

include edge/phone/phone.mk
