# Each target first builds the environment that it needs, in .venv.

PYTHON ?= python3
CORES ?= 2
CONFIG ?=

BIN := .venv/bin
SPECIFICATION := pyproject.toml envs/requirements.txt
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check -c envs/requirements.txt

.PHONY: run test lint docs mirror test-cluster install

run: .venv/has-study
	$(BIN)/snakemake --cores $(CORES) $(if $(CONFIG),--configfile '$(CONFIG)')

test: .venv/has-everything
	OMP_NUM_THREADS=1 $(BIN)/python -m pytest --numprocesses $(CORES) --dist worksteal

lint: .venv/has-everything
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/snakefmt --check Snakefile workflow
	$(BIN)/snakemake --lint

docs: .venv/has-everything
	$(BIN)/mkdocs build --strict

# All public data, checked against its pins. Give the folder to the tests as PFGCG_DATA_MIRROR.
mirror: .venv/has-everything
	$(BIN)/python -m pfgcg_study.jobs.download --out data/downloads

test-cluster: .venv/has-everything
	$(BIN)/python scripts/cluster_test.py

install: .venv/has-everything

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "pfgcg needs Python 3.11 or later. Name one: make PYTHON=python3.12")'
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 14) and print("The pinned versions all have wheels up to Python 3.13. On a later one pip needs C and C++ compilers, or name another: make PYTHON=python3.13")'
	$(PYTHON) -m venv .venv

.venv/has-study: $(SPECIFICATION) | $(BIN)/python
	$(INSTALL) --editable '.[study]'
	touch $@

.venv/has-everything: $(SPECIFICATION) | $(BIN)/python
	$(INSTALL) --editable '.[study,deep,pcmci,grib,slurm,dev]'
	touch .venv/has-study $@
