# Every target sets up what it needs in .venv. Only Python 3.11 or later and make are required.

NEW_ENOUGH := import sys; sys.exit(sys.version_info < (3, 11))
PYTHON ?= $(shell for name in python3 python3.14 python3.13 python3.12 python3.11 python; do \
	$$name -c '$(NEW_ENOUGH)' 2>/dev/null && { echo $$name; break; }; done)
HOST ?= 127.0.0.1
PORT ?= 8000
WORKERS ?= 1

VENV := .venv
BIN := $(VENV)/bin
PINS := requirements.txt requirements-dev.txt
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check \
	$(addprefix --constraint ,$(PINS))

export OPENBLAS_NUM_THREADS := 1

.PHONY: run test lint lowest image openapi bench reproduce pins
.PRECIOUS: $(VENV)/.has-%

run: $(VENV)/.installed
	$(BIN)/step-pricer serve --host $(HOST) --port $(PORT) --workers $(WORKERS)

# The tests start dozens of processes, each of which might otherwise compile the source again.
test: $(VENV)/.has-test
	$(BIN)/python -m compileall -q app benchmarks pricing_core
	$(BIN)/python -m pytest --numprocesses auto --maxprocesses 4 --dist loadfile $(ARGS)

lint: $(VENV)/.has-test $(VENV)/.has-lint
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/hadolint Dockerfile

# The main tests again, on the oldest versions that pyproject.toml allows.
lowest:
	PYTHON=$(PYTHON) sh deploy/check_lowest.sh

# Build the Dockerfile without Docker, and get a price from the image.
image:
	PYTHON=$(PYTHON) sh deploy/check_image.sh

openapi: $(VENV)/.installed
	$(BIN)/python openapi/generate.py

bench: $(VENV)/.has-test $(VENV)/.has-plot
	$(BIN)/python -m benchmarks $(ARGS)

reproduce: $(VENV)/.has-plot
	$(BIN)/python -m benchmarks.reproduce $(ARGS)

# Move the pins to the newest versions that pyproject.toml allows.
pins:
	PYTHON=$(PYTHON) sh deploy/pin.sh

$(BIN)/pip:
	@test -n "$(PYTHON)" || { echo "Python 3.11 or later is needed: set PYTHON to it." >&2; exit 1; }
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml $(PINS) | $(BIN)/pip
	$(INSTALL) --editable .
	@touch $@

$(VENV)/.has-%: pyproject.toml $(PINS) | $(BIN)/pip
	$(INSTALL) --editable '.[$*]'
	@touch $@
