PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint aarch64

demo: .venv/device-installed
	$(BIN)/fecg demo $(ARGS)

test: lint
	$(BIN)/pytest -n 2 --dist loadfile $(ARGS)

# Outside CI, a machine without Node.js leaves the JavaScript unchecked, as its tests then skip.
lint: .venv/all-installed $(if $(CI)$(shell command -v npm),lint-js)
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
	$(BIN)/pip install --quiet --no-compile --editable '.[litert,mqtt,train,dev]'
	touch $@

include edge/phone/phone.mk
