PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo test lint docs lowest

demo: $(VENV)/.has-data
	@$(BIN)/zosmooth demo

# The tests' matrices are small, and many start processes: more BLAS threads only slow them.
ONE_THREAD := OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1
test: $(VENV)/.has-test
	$(ONE_THREAD) $(BIN)/python -m pytest -n 2 --dist loadfile

# The core's tests on the lowest versions that pyproject.toml allows, which uv can work out.
CORE := $(addprefix tests/,core/test_default.py core/test_inputs.py core/test_loop.py domains \
	outputs objectives problems pareto variables/test_kinds.py running/test_storage.py \
	running/test_scipy.py cli/test_app.py cli/test_data.py cli/test_report.py test_plot.py)
lowest: | $(BIN)/python
	$(BIN)/python -m pip install --quiet uv
	$(BIN)/uv venv --quiet --clear --python $(BIN)/python $(VENV)-lowest
	$(BIN)/uv pip install --quiet -p $(VENV)-lowest --resolution lowest-direct -e ".[data,plot]"
	$(BIN)/uv pip install --quiet -p $(VENV)-lowest pytest pytest-xdist hypothesis
	$(ONE_THREAD) $(VENV)-lowest/bin/python -m pytest -q -n 2 --dist loadfile $(CORE)

lint: $(VENV)/.has-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

docs: $(VENV)/.has-docs
	$(BIN)/mkdocs build --strict

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

# A stamp file for each extra that has been installed.
$(VENV)/.has-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[$*]"
	@touch $@
