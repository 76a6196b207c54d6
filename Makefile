# Each target sets up what it needs in .venv. Python 3.11 or later is all that is assumed.
PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/uv pip install --quiet --compile-bytecode --constraint constraints.txt

.PHONY: demo test quick deployment lint docs bench airflow pins

demo: .venv/.base  ## Simulate a small insurer, and run its study
	@$(BIN)/lifetally demo demo

test: .venv/.dev  ## All the tests but those of deployment
	$(BIN)/pytest --numprocesses 2 --dist loadgroup

quick: .venv/.dev  ## The tests that take under two minutes together
	$(BIN)/pytest --numprocesses 2 --dist loadgroup -m "not slow and not java and not browser"

deployment: .venv/.dev  ## Wine, the offline bundle, a cluster and object storage. Needs micromamba
	.ci/need java=openjdk-17-jre-headless wine=wine,wine64,--no-install-recommends \
		x86_64-w64-mingw32-gcc=gcc-mingw-w64-x86-64-win32
	$(BIN)/pytest --numprocesses 2 --dist loadgroup tests/deployment

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: .venv/.dev  ## Write the reference pages from the code
	$(BIN)/python docs/generate.py

bench: .venv/.dev  ## The benchmark. Give it options as ARGS="--lives 1200000"
	$(BIN)/python -m benchmarks $(ARGS)

airflow: .venv/.dev  ## Airflow on loopback, ready to trigger. ARGS="STUDY --port 8081"
	@$(BIN)/python dags/local.py $(ARGS)

pins: $(BIN)/uv  ## Pin the newest versions that pyproject.toml allows
	$(BIN)/uv pip compile --quiet --universal --no-header --no-annotate --upgrade \
		--python-version 3.11 --extra dev --extra airflow --extra bench pyproject.toml -o constraints.txt

$(BIN)/uv:
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet uv

.venv/.base: pyproject.toml constraints.txt | $(BIN)/uv
	@echo "Installing lifetally into .venv"
	@$(INSTALL) --python $(BIN)/python --editable .
	@touch $@

.venv/.dev: pyproject.toml constraints.txt | $(BIN)/uv
	@echo "Installing lifetally, Airflow and the test tools into .venv"
	@$(INSTALL) --python $(BIN)/python --editable ".[dev,airflow,bench]"
	@touch $@ .venv/.base
