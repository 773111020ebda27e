PYTHON ?= python3
BIN := .venv/bin
PIP := -m pip install --quiet --disable-pip-version-check

# A plain path entry: with an import hook, any folder named pybridge would hide the package.
EDITABLE := --config-settings editable_mode=compat -e

LOWEST := numpy==1.26.0 scipy==1.11.4 pandas==2.0.3 pyarrow==14.0.2 matplotlib==3.8.0 \
	click==8.2.0 joblib==1.4.0
NEWEST := --upgrade numpy scipy "pandas>=3"

.PHONY: demo test lint test-lowest test-newest benchmark

demo: .venv/installed
	@mkdir -p out
	$(BIN)/pybridge simulate examples/kaiser.toml -n 100000 --seed 1 -o out/kaiser.csv

test: .venv/installed-test
	$(BIN)/python tools/install_rpy2.py
	$(BIN)/python -m pytest -q -n auto --maxprocesses 4 --dist worksteal

lint: .venv/installed-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	Rscript tools/lint.R

test-lowest: VERSIONS := $(LOWEST)
test-newest: VERSIONS := $(NEWEST)
test-lowest test-newest: test-%:
	$(PYTHON) -m venv .venv-$*
	.venv-$*/bin/python $(PIP) $(EDITABLE) ".[test,plots,files]" $(VERSIONS)
	.venv-$*/bin/python -c "import numpy, pandas; print('NumPy', numpy.__version__, 'pandas', pandas.__version__)"
	.venv-$*/bin/python -m pytest -q -m "not r and not slow" --ignore tests/rbridge

benchmark: .venv/installed-test
	$(BIN)/python -m comparisons.benchmark

.venv/installed: pyproject.toml
	@$(PYTHON) -c "import sys; sys.exit(sys.version_info < (3, 11) and 'pybridge needs Python 3.11 or later: make PYTHON=python3.11')"
	$(PYTHON) -m venv .venv
	$(BIN)/python $(PIP) $(EDITABLE) .
	@touch $@

.venv/installed-test: .venv/installed
	$(BIN)/python $(PIP) $(EDITABLE) ".[test,lint,plots,files,cluster,copulas]"
	@touch $@
