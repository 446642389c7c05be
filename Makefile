PYTHON ?= python3
STORE ?= danioko.zarr
BIN := .venv/bin

.PHONY: study install test test-slow test-dependencies lint docs bench lock

# Danioko's whole study: simulate, fit, validate. Run it again to resume.
study: install
	$(BIN)/portcal run danioko "$(STORE)"
	$(BIN)/portcal validate "$(STORE)"

install: .venv/installed

test: .venv/installed-dev
	$(BIN)/pytest -n 2 -m "not slow"

test-slow: .venv/installed-dev
	$(BIN)/pytest -n 2 -m slow

# The main commands without the lock: on the lowest versions allowed, and on the newest.
test-dependencies:
	PYTHON=$(PYTHON) .ci/dependencies

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# The manual, as a site: open site/index.html.
docs: .venv/installed-dev
	$(BIN)/sphinx-build --fail-on-warning --quiet docs site

bench: .venv/installed-dev
	$(BIN)/python benchmarks/run.py

# Needs uv. The lock holds versions alone, so it works with any package index.
lock:
	uv pip compile --quiet pyproject.toml --all-extras --universal --python-version 3.11 \
		--no-header --no-annotate --output-file requirements.lock

$(BIN)/pip:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml requirements.lock | $(BIN)/pip
	$(BIN)/pip install --quiet --constraint requirements.lock --editable ".[all]"
	touch $@

.venv/installed-dev: pyproject.toml requirements.lock | $(BIN)/pip
	$(BIN)/pip install --quiet --constraint requirements.lock --editable ".[dev]"
	touch $@ .venv/installed
