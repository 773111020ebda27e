PYTHON ?= python3
BIN := .venv/bin
PIP := -m pip install --quiet --disable-pip-version-check --no-compile
# Modules are compiled as they are first used, and the tests start Python hundreds of times.
unexport PYTHONDONTWRITEBYTECODE

# A plain path entry: with an import hook, any folder named pybridge would hide the package.
EDITABLE := --config-settings editable_mode=compat -e

LOWEST := numpy==1.26.0 scipy==1.11.4 pandas==2.0.3 pyarrow==14.0.2 matplotlib==3.8.0 \
	click==8.2.0 joblib==1.4.0 narwhals==2.0.0
NEWEST := --upgrade numpy scipy "pandas>=3"
QUICK := -m "not r and not slow and not install" --ignore tests/rbridge
PYTEST := $(BIN)/python -m pytest -q -n auto --maxprocesses 4 --dist worksteal

SUITE ?= trixie
CURRENT := .venv-$(SUITE)/bin/python
# The longest comes first, so that the others run beside it.
CURRENT_PARTS := current-quick current-check current-managed current-live
# A skipped test fails, and so does a choice of tests that is empty.
MUST_RUN := $(CURRENT) -m pytest -q -p tools.no_skips

.PHONY: demo docs examples test test-installed lint test-lowest test-newest test-current benchmark
.PHONY: current-venv $(CURRENT_PARTS) .venv-newest/installed

# The tests fill the cores with processes, so each keeps its linear algebra to one thread.
test test-installed test-lowest test-newest test-current: export OPENBLAS_NUM_THREADS := 1

demo: .venv/installed
	@mkdir -p out
	$(BIN)/pybridge simulate examples/kaiser.toml -n 100000 --seed 1 -o out/kaiser.csv

test: .venv/installed-test
	$(BIN)/python tools/install_rpy2.py
	$(PYTEST) -m "not install"

test-installed: .venv/installed-test
	$(BIN)/python tools/install_rpy2.py
	$(PYTEST) -m install

lint: .venv/installed-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache
	Rscript tools/lint.R

docs: .venv/installed-docs
	$(BIN)/python -m mkdocs build

examples: .venv/installed-test
	$(BIN)/python -m tools.examples

test-lowest test-newest: test-%: .venv-%/installed
	.venv-$*/bin/python -c "import numpy, pandas; print('NumPy', numpy.__version__, 'pandas', pandas.__version__)"
	.venv-$*/bin/python -m pytest -q -n auto --maxprocesses 4 --dist worksteal $(QUICK)

test-current:
	CI=true $(PYTHON) -m tools.in_debian $(SUITE) \
		make -j 2 --output-sync --keep-going --no-print-directory SUITE=$(SUITE) $(CURRENT_PARTS)

# These run inside the suite.
.venv-$(SUITE)/installed: pyproject.toml
	python3 -m venv .venv-$(SUITE)
	$(CURRENT) $(PIP) $(EDITABLE) ".[test,plots,files]"
	$(CURRENT) tools/install_rpy2.py
	@touch $@

current-venv: .venv-$(SUITE)/installed
	@$(CURRENT) -c "import sys, importlib.metadata as m; print('Python', sys.version.split()[0], 'rpy2', m.version('rpy2'))"
	@Rscript -e 'cat("R", format(getRversion()), "reticulate", packageDescription("reticulate", fields = "Version"), fill = TRUE)'

current-check: current-venv
	$(MUST_RUN) tests/project/test_installed.py::test_r_cmd_check_and_the_installed_tarball

current-managed: current-venv
	$(MUST_RUN) -m managed

current-live: current-venv
	$(MUST_RUN) -m "r and not managed"

current-quick: current-venv
	$(CURRENT) -m pytest -q $(QUICK)

benchmark: .venv/installed-test
	$(BIN)/python -m comparisons.benchmark

.venv/installed: pyproject.toml
	@$(PYTHON) -c "import sys; sys.exit(sys.version_info < (3, 11) and 'pybridge needs Python 3.11 or later: make PYTHON=python3.11')"
	$(PYTHON) -m venv .venv
	$(BIN)/python $(PIP) $(EDITABLE) .
	@touch $@

.venv/installed-test: .venv/installed
	$(BIN)/python $(PIP) $(EDITABLE) ".[test,lint,plots,files,cluster,copulas,vine,docs]"
	@touch $@ .venv/installed-docs

.venv/installed-docs: .venv/installed
	$(BIN)/python $(PIP) $(EDITABLE) ".[docs]"
	@touch $@

.venv-lowest/installed: VERSIONS := $(LOWEST)
.venv-newest/installed: VERSIONS := $(NEWEST)
.venv-lowest/installed .venv-newest/installed: .venv-%/installed: pyproject.toml Makefile
	$(PYTHON) -m venv .venv-$*
	.venv-$*/bin/python $(PIP) $(EDITABLE) ".[test,plots,files]" $(VERSIONS)
	@touch $@
