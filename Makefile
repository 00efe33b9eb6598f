PYTHON ?= python3
BIN := .venv/bin
READY := .venv/.installed

.PHONY: figures test lint bench

figures: $(READY)
	$(BIN)/snakemake --cores all $(ARGS)

test: lint
	$(BIN)/pytest --numprocesses auto $(ARGS)

lint: $(READY)
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/snakefmt --check Snakefile workflow
	$(BIN)/lint-imports
	$(BIN)/mypy

bench: $(READY)
	$(BIN)/python benchmarks/run_all.py

# pip compiles the bytecode, without which every job of the workflow starts three times slower.
$(READY): pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable ".[dev]"
	touch $@
