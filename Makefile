PYTHON ?= python3
BIN := .venv/bin
NOTEBOOKS ?= notebooks
PROFILE ?= laptop

# The tests get a home of their own: a finished run in the real one would be loaded, and nothing would be trained.
SCRATCH_HOME = home=$$(mktemp -d) && trap 'rm -rf "$$home"' EXIT && STLAB_HOME="$$home"
NBVAL = $(BIN)/pytest --nbval-lax --nbval-current-env --nbval-cell-timeout 86400

.PHONY: lab install test test-notebooks test-old-pandas lint outputs

lab: install
	$(BIN)/jupyter lab notebooks/00_foundations.ipynb --ServerApp.root_dir=. $(LAB_FLAGS)

install: .venv/installed

.venv/installed: pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "stlab needs Python 3.11 or newer. Try: make PYTHON=python3.12")'
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/pip install -c constraints.txt -e ".[lab,tables,test,lint]"
	touch $@

test: install
	$(BIN)/pytest -q
	$(SCRATCH_HOME) STLAB_PROFILE=demo STLAB_OFFLINE=1 STLAB_MAX_STEPS= $(NBVAL) -q $(NOTEBOOKS)

# The chapters on real data, with their targets. Set STLAB_DATA, or the data is downloaded anew each time.
test-notebooks: install
	$(SCRATCH_HOME) STLAB_PROFILE=$(PROFILE) $(NBVAL) -q $(NOTEBOOKS)

# Colab has pandas 2.2 and a fresh install has pandas 3. This lays the old one over the environment.
test-old-pandas: install
	test -d .venv/old/pandas || $(BIN)/pip install --no-deps --target .venv/old pandas==2.2.3 pytz tzdata
	PYTHONPATH="$(CURDIR)/.venv/old" $(MAKE) test

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# Renew the stored outputs from one clean laptop run.
outputs: install
	$(SCRATCH_HOME) STLAB_PROFILE=laptop PATH="$(CURDIR)/$(BIN):$$PATH" jupyter nbconvert --to notebook --execute --inplace \
		--ExecutePreprocessor.record_timing=False --CoalesceStreamsPreprocessor.enabled=True \
		$$(find $(NOTEBOOKS) -maxdepth 1 -name '*.ipynb' | sort)
