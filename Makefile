PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo test lint verify bench

demo: $(VENV)/.has-core
	$(BIN)/mimicry demo --out results/demo

test: $(VENV)/.has-test,dask,app
	$(BIN)/pytest -q -n auto --maxprocesses 4 --dist worksteal

lint: $(VENV)/.has-lint build/links
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

verify: $(VENV)/.has-test,dask,bench
	$(BIN)/pytest verification -n auto --maxprocesses 4 --dist worksteal

bench: $(VENV)/.has-bench
	$(BIN)/python benchmarks/run.py

# The folders as they are installed, for mypy and editors, which cannot follow an editable install.
build/links:
	mkdir -p $@/mimicry_abm
	cd $@/mimicry_abm && ln -s $(addprefix ../../../,abm analysis experiments meanfield) \
		$(addprefix ../../../,$(wildcard api/*.*)) .

$(BIN)/python: | build/links
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -c "import os, site; print(os.path.abspath('build/links'), \
		file=open(site.getsitepackages()[0] + '/mimicry_abm_links.pth', 'w'))"

$(VENV)/.has-core: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check -e .
	@touch $@

# The name of a stamp lists the extras to install.
$(VENV)/.has-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check -e ".[$*]"
	@touch $@
