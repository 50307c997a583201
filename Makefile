PYTHON ?= python3
BIN := .venv/bin
# The newest rpy2 needs R 4.5, and Debian 12 has 4.2. This is expanded only once R is installed.
RPY2_CONSTRAINT = $(shell Rscript -e 'if (getRversion() < "4.5") cat("--constraint old-r.txt")')

.PHONY: demo check test lint docs benchmark system-packages

## Install without R, and write the report of the simulated example.
demo: .venv/base
	$(BIN)/mortbridge report -o report.html

## Lint, types and the quick tests. This needs no R and no browser.
check: lint
	$(BIN)/pytest -n auto --dist loadfile -m "not (r or browser or packaging or slow)"

## Install R and every tool where they are missing, then run all checks.
test: .venv/full lint
	$(BIN)/pytest -n auto --dist loadfile

lint: .venv/dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

## The manual, as an offline site in site/.
docs: .venv/full
	$(BIN)/mkdocs build --strict

benchmark: .venv/full
	$(BIN)/python -m benchmarks

system-packages:
	@bash .ci/system-packages

$(BIN)/pip:
	$(PYTHON) -m venv .venv || { rm -rf .venv; bash .ci/system-packages python3-venv && $(PYTHON) -m venv .venv; }

.venv/base: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable .
	touch $@

.venv/dev: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable ".[dask,dev]"
	touch $@ .venv/base

.venv/full: pyproject.toml | $(BIN)/pip system-packages
	$(BIN)/pip install --quiet --editable ".[r,dask,dev,docs]" $(RPY2_CONSTRAINT)
	touch $@ .venv/dev .venv/base
