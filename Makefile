PYTHON ?= python3
VENV ?= .venv
IMAGE ?=
OUTPUT ?= edges.png
COMMIT ?= HEAD
ONLY ?=
ARGS ?=
FREE_THREADED ?= python3.14t

BIN := $(abspath $(VENV))/bin
SOURCES := pyproject.toml setup.py $(wildcard $(addprefix fuzzyedge/_kernels/*/*.,pyx pxd h)) \
	$(wildcard fuzzyedge/_reference/*/codes.py)
TOOLS := 'ruff==0.17.*' 'cython-lint==0.22.*' 'mypy==2.5.*' 'setuptools>=77' 'Cython>=3.1' build
SITE_TOOLS := 'sphinx==9.*' 'myst-parser==5.*' furo
PYTEST := pytest -q -n auto --maxprocesses 4 --dist worksteal
SAMPLE := import pathlib, skimage.data as d; print(pathlib.Path(d.data_dir, "coffee.png"))
export PATH := $(BIN):$(PATH)
export IMAGE OUTPUT FRAMES
# pip compiles no bytecode here, to save time, so Python must cache what it imports.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: run test coverage site lint bench bench-paper bench-frames bench-docs bench-commit \
	bench-kernels jobs scores docs \
	test-checked test-clang test-arm test-32-bit test-old-x86 test-free-threaded test-sdist test-wheel \
	test-installs test-oldest clean

# Draw the edges of IMAGE, or of a sample photograph.
run: $(VENV)/has-all
ifeq ($(IMAGE),)
	$(BIN)/pip install -q scikit-image
	$(BIN)/fuzzyedge fine "$$($(BIN)/python -c '$(SAMPLE)')" -o "$$OUTPUT"
else
	$(BIN)/fuzzyedge fine "$$IMAGE" -o "$$OUTPUT"
endif
	@echo "The edges are in $$OUTPUT"

test: $(VENV)/has-test
	$(BIN)/python -m $(PYTEST)

# The tests' coverage of the Python code, in their subprocesses too. htmlcov/ shows the lines.
coverage: $(VENV)/has-test
	$(BIN)/pip install -q 'coverage>=7.10.3'
	$(BIN)/coverage erase
	$(BIN)/coverage run -m $(PYTEST)
	$(BIN)/coverage combine -q
	$(BIN)/coverage html -q
	$(BIN)/coverage report

# The manual as a site, in build/site. Any warning, such as a broken link, fails the build.
site: $(VENV)/has-site
	rm -rf build/site
	$(BIN)/sphinx-build -q --fail-on-warning --conf-dir docs/site . build/site
	cp build/site/README.html build/site/index.html
	@echo "The site is in build/site/index.html"

lint: $(VENV)/has-tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/cython-lint fuzzyedge/_kernels/*/*.pyx fuzzyedge/_kernels/*/*.pxd
	$(BIN)/mypy

# Every benchmark target takes pytest's flags, as in ARGS="-k cfed --benchmark-autosave".
bench: $(VENV)/has-bench
	$(BIN)/python -m pytest -q benchmarks $(ARGS)

# CFED against three Cannys at the paper's sizes and settings. It needs no data.
bench-paper: $(VENV)/has-bench
	$(BIN)/python -m pytest -q benchmarks/test_paper.py $(ARGS)

# Time the detectors against OpenCV on FRAMES, which is a clip or a folder of pictures.
bench-frames: $(VENV)/has-bench
	$(BIN)/python -m pytest -q benchmarks/test_loops.py --frames="$$FRAMES" $(ARGS)

# Measure again, and rewrite every timing in the README and in docs/performance.md.
bench-docs: $(VENV)/has-bench
	$(BIN)/python -m pytest -q benchmarks --benchmark-quiet --write-docs $(ARGS)

# Time this checkout against COMMIT, by alternating calls. ONLY=cfed keeps the rows with that word.
bench-commit: $(VENV)/has-bench $(VENV)/has-tools
	$(BIN)/python -m benchmarks.compare_commit "$(COMMIT)" "$(ONLY)"

# Time each kernel on each instruction set.
bench-kernels: $(VENV)/has-bench
	FUZZYEDGE_NUM_THREADS=1 $(BIN)/python -m benchmarks.time_kernels "$(ONLY)"

# Rewrite the tables in docs/lines.md and docs/measuring.md. The latter needs FUZZYEDGE_DATA.
jobs: $(VENV)/has-bench $(VENV)/contrib
	$(BIN)/python -m scripts.jobs
	PYTHONPATH=$(VENV)/contrib $(BIN)/python -m scripts.measuring

# Rewrite the tables and plots of docs/choosing.md. It needs FUZZYEDGE_DATA.
scores: $(VENV)/has-bench $(VENV)/contrib
	PYTHONPATH=$(VENV)/contrib $(BIN)/python -m scripts.choosing $(ARGS)

# OpenCV's contrib package, which has EdgeDrawing, would overwrite the plain one if it lay beside it.
$(VENV)/contrib: | $(BIN)/python
	$(BIN)/pip install -q --no-deps --target $@ opencv-contrib-python-headless

# Measure again, and rewrite the figures and pictures in the docs.
docs: bench-docs
	$(BIN)/python -m scripts.draw_examples

# The kernel tests on other builds and processors, and the main job after an install.
test-checked test-clang test-arm test-32-bit test-old-x86: $(VENV)/has-tools
	scripts/test_build.sh $(@:test-%=%)

test-free-threaded:
	scripts/test_build.sh free-threaded $(FREE_THREADED)

# The tests of arrays, with the oldest releases that pyproject.toml allows.
test-oldest: $(VENV)/has-test
	scripts/test_oldest.sh $(ARGS)

test-sdist test-wheel: $(VENV)/has-tools
	scripts/test_install.sh $(@:test-%=%)

test-installs: $(VENV)/has-tools
	scripts/test_install.sh all $(or $(PYTHONS),$(PYTHON))

clean:
	rm -rf $(VENV) build dist htmlcov *.egg-info fuzzyedge/_kernels/*/*.so

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/has-all $(VENV)/has-test $(VENV)/has-bench: $(VENV)/has-%: $(SOURCES) | $(BIN)/python
	$(BIN)/pip install -q --no-compile -e '.[$*]'
	touch $(VENV)/has-all $@

$(VENV)/has-tools: $(VENV)/has-test
	$(BIN)/pip install -q --no-compile $(TOOLS)
	touch $@

$(VENV)/has-site: $(VENV)/has-tools
	$(BIN)/pip install -q --no-compile $(SITE_TOOLS)
	touch $@
