# Each target sets up what it needs in .venv. Choose the interpreter with `make PYTHON=python3.12 ...`.
PYTHON ?= python3
BIN := .venv/bin
# The release of PyTorch that the networks' figures were measured with.
TORCH ?= torch==2.13.0

# The tests that take seconds, for the run with every dependency at its lowest allowed version.
QUICK := tests/readers tests/templates_db tests/quality tests/features tests/preprocessing/test_averaging.py \
	tests/commands/test_main_job.py tests/service/test_api.py tests/evaluation/test_metrics.py

.PHONY: demo test test-lowest lint

demo: .venv/base
	$(BIN)/biometric demo

test: .venv/dev
	$(BIN)/pytest -n auto

test-lowest: .venv/lowest/ready
	.venv/lowest/bin/pytest -n auto $(QUICK)

lint: .venv/dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed: make PYTHON=...")'
	$(PYTHON) -m venv .venv

.venv/base: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	@touch $@

.venv/lowest/ready: pyproject.toml | $(BIN)/python
	$(PYTHON) -m venv --clear .venv/lowest
	$(PYTHON) .ci/lowest.py > .venv/lowest/constraints.txt
	.venv/lowest/bin/python -m pip install --quiet --no-compile --constraint .venv/lowest/constraints.txt \
		--editable '.[eeg,serve,test]'
	@touch $@

.venv/dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[dev]' '$(TORCH)'
	@touch $@ .venv/base
