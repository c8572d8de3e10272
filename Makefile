# Each target makes the virtual environment and builds what it needs.
PYTHON ?= python3
# The instruction sets to compile: "native" is the best that this machine runs, or "all".
SETS ?= native
VENV ?= .venv
RELEASES := f62b882 c9ccd15 ac87e61
BIN := $(abspath $(VENV))/bin
PIP := $(BIN)/python -m pip --quiet --disable-pip-version-check
PYTEST := $(BIN)/pytest -q -n auto --maxprocesses 4 --dist worksteal $(ARGS)
BUILT := $(VENV)/.built-$(SETS)
export ENERGY_BALL_BUILD_ISA := $(subst all,,$(SETS))
KERNELS := $(shell find energy_py ball_py -name '*.pyx' -o -name '*.px[di]')
HEADERS := $(wildcard energy_py/_runtime/*.h)
REMOVE_KERNELS := rm -rf $(VENV)/.built-* energy_py/_runtime/*.so \
	$(foreach set,baseline avx2 avx512,*/_kernels/$(set) */_base/_kernels/$(set))

# What comes from conda-forge: current R, the newest Python, and actionlint.
CONDA ?= $(firstword $(foreach name,micromamba mamba conda,$(shell command -v $(name))))
NEED_CONDA = $(or $(CONDA),$(error This target needs micromamba, mamba or conda))
FROM_CONDA_FORGE = $(NEED_CONDA) create --quiet --yes --override-channels -c conda-forge
R_ENV := $(abspath build/conda/r)
NEWEST := $(abspath build/conda/newest)
LINTERS := $(abspath build/conda/linters)

# rpy2 3.6 needs R 4.5 or later.
RPY2 := $(shell Rscript -e 'cat(if (getRversion() >= "4.5") "3.6" else "3.5")' 2>/dev/null)

.PHONY: demo test lint lint-actions bench docs pictures rehearse clean sdist
.PHONY: test-r test-slow test-newest test-oldest test-checked test-asan test-serial test-clang
.PHONY: test-one-lane test-avx512 test-arm test-python windows-wheel test-windows check-macos

demo: $(BUILT)
	$(BIN)/python examples/demo.py

test: $(BUILT) $(VENV)/.test $(RPY2:%=$(VENV)/.rpy2-%)
	$(PYTEST)

# The tests against current R. None may skip for want of a package that conda-forge has.
test-r: ENVIRONMENT = PATH="$(R_ENV)/bin:$$PATH" R_HOME=$(R_ENV)/lib/R \
	ENERGY_BALL_REQUIRE_R=stats,energy,ecp,gam,MASS,mvtnorm,vegan
test-r: $(R_ENV)/.ready sdist
	$(call test_with,$(R_ENV))

test-slow: $(BUILT) $(VENV)/.test
	$(PYTEST) -m slow

lint: $(BUILT) $(VENV)/.lint $(if $(CONDA),lint-actions)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	PATH="$(BIN):$$PATH" cython-lint $(KERNELS)
	$(BIN)/mypy
	$(BIN)/check-jsonschema --builtin-schema vendor.github-workflows .github/workflows/*.yml
	$(BIN)/check-jsonschema --builtin-schema vendor.citation-file-format CITATION.cff
	$(BIN)/zizmor --offline --quiet .github/workflows

lint-actions: $(LINTERS)/.ready
	PATH="$(LINTERS)/bin:$$PATH" actionlint

bench: $(BUILT) $(VENV)/.bench $(RELEASES:%=build/releases/%)
	$(BIN)/python benchmarks/run.py $(ARGS)

# Peers for the jobs that nobody else does, or whose R package is not to be had.
build/releases/%: | $(VENV)/.ready
	mkdir -p $@-source && git archive $* | tar -x -C $@-source
	env -u ENERGY_BALL_BUILD_ISA $(PIP) install --no-build-isolation --no-deps --target $@ ./$@-source

docs: $(BUILT) $(VENV)/.docs
	rm -rf docs/reference build/site
	$(BIN)/sphinx-build --quiet --fail-on-warning --keep-going docs build/site
	@echo "Open build/site/index.html"

# The README and the tutorial show these in the repository too, so they are committed.
pictures: $(BUILT) $(VENV)/.docs
	$(BIN)/python docs/pictures.py

rehearse:
	@sh tools/release/check-system.sh
	$(MAKE) $(NEWEST)/.ready $(VENV)/.rehearsal lint-actions
	PATH="$(BIN):$$PATH" sh tools/release/rehearse.sh $(NEWEST)/bin/python

clean:
	rm -rf build dist *.egg-info docs/gallery docs/reference
	$(REMOVE_KERNELS)

# The tests on other builds. Each is made from the sdist, so the one in the checkout is untouched.
define build_variant
	rm -rf build/$@
	$(1) $(PIP) install --no-build-isolation --no-deps --no-cache-dir --target build/$@ \
		build/sdist/*.tar.gz $(2)
endef
VARIANT := $(VENV)/.test sdist
ON_VARIANT = PYTHONPATH=$(abspath build/$@)

sdist: $(VENV)/.dist
	rm -rf build/sdist
	$(BIN)/python -m build --quiet --sdist --no-isolation --outdir build/sdist

test-checked: $(VARIANT)
	$(call build_variant,ENERGY_BALL_BOUNDSCHECK=1)
	$(ON_VARIANT) $(PYTEST)

test-asan: $(VARIANT)
	$(call build_variant,CC=gcc CFLAGS=-fsanitize=address LDFLAGS=-fsanitize=address)
	$(ON_VARIANT) PYTHONMALLOC=malloc ASAN_OPTIONS=detect_leaks=0 \
		LD_PRELOAD="$$(gcc -print-file-name=libasan.so) $$(gcc -print-file-name=libstdc++.so)" \
		$(PYTEST) --capture=sys

test-serial: $(VARIANT)
	$(call build_variant,ENERGY_BALL_OPENMP=0)
	$(ON_VARIANT) $(PYTEST)

test-clang: $(VARIANT)
	$(call build_variant,CC=clang)
	$(ON_VARIANT) $(PYTEST)

test-one-lane: $(VARIANT)
	$(call build_variant,ENERGY_BALL_ONE_LANE=1)
	$(ON_VARIANT) $(PYTEST)

# For a processor without AVX-512. On one that has it, `make test` runs those kernels.
test-avx512: $(VARIANT)
	$(call build_variant,CC=$(abspath tools/avx512/cc) ENERGY_BALL_BUILD_ISA=avx512)
	$(ON_VARIANT) $(PYTEST)

test-arm: sdist
	PATH="$(BIN):$$PATH" sh tools/test-arm.sh $(ARGS) tests/against_r/test_recorded.py \
		tests/product/test_batch.py tests/models tests/series/test_lags.py \
		tests/against_r/test_draws.py::test_recorded_draws tests/*/test_routes.py \
		tests/sums/test_sorted_columns.py tests/fit/test_quadratic_form.py \
		tests/series/test_change_points.py tests/groups/test_pairwise.py \
		tests/sums/approximate/test_spectral.py::test_every_route_finds_the_spectrum

windows-wheel: sdist $(VENV)/.cross
	PATH="$(BIN):$$PATH" sh tools/windows/build-wheel.sh

test-windows: windows-wheel
	PATH="$(BIN):$$PATH" sh tools/windows/test.sh -n auto --maxprocesses 4 --dist worksteal $(ARGS)

check-macos: sdist $(VENV)/.cross
	PATH="$(BIN):$$PATH" sh tools/check-macos.sh

# Install the sdist with the test libraries into an environment, and test it there.
define test_with
	$(1)/bin/python -m pip --quiet install -r tests/requirements.txt
	$(1)/bin/python -m pip --quiet install --no-cache-dir --force-reinstall --no-deps build/sdist/*.tar.gz
	$(ENVIRONMENT) $(subst $(BIN),$(1)/bin,$(PYTEST))
endef

test-newest: $(NEWEST)/.ready sdist
	$(NEWEST)/bin/python -m venv --clear build/$@
	$(call test_with,build/$@)

# Another Python, in an environment of its own: make test-python OTHER=python3.13
test-python: sdist
	$(OTHER) -m venv --clear build/$@
	$(call test_with,build/$@)

# The oldest NumPy and SciPy that pyproject.toml admits. Newer Arrows need NumPy 2, but do not say so.
# One test of equal bits is left out; tools/README.md says why.
test-oldest: sdist
	$(PYTHON) -m venv --clear build/$@
	build/$@/bin/python -m pip --quiet install -r tests/requirements.txt \
		numpy==1.24.0 scipy==1.10.0 'pyarrow==17.*'
	$(call test_with,build/$@) -k "not python_threads_share"

$(R_ENV)/.ready: environment.yml
	rm -rf $(R_ENV)
	$(NEED_CONDA) env create --quiet --yes --prefix $(R_ENV) --file environment.yml
	touch $@

$(NEWEST)/.ready:
	$(FROM_CONDA_FORGE) --prefix $(NEWEST) python pip
	touch $@

$(LINTERS)/.ready:
	$(FROM_CONDA_FORGE) --prefix $(LINTERS) actionlint shellcheck
	touch $@

$(VENV)/.ready:
	$(PYTHON) -m venv $(VENV)
	$(PIP) install --upgrade pip 'setuptools>=77' 'Cython>=3.1'
	touch $@

$(BUILT): $(VENV)/.ready pyproject.toml setup.py $(KERNELS) $(HEADERS)
	@echo "Compiling the kernels; this takes about a minute for each instruction set."
	@$(REMOVE_KERNELS)
	PYTHONWARNINGS="ignore:Editable installation" $(PIP) install --no-build-isolation --editable .
	touch $@

$(VENV)/.test: $(VENV)/.ready tests/requirements.txt
	$(PIP) install -r tests/requirements.txt
	touch $@

# A dependency group of pyproject.toml.
$(addprefix $(VENV)/.,lint bench dist rehearsal cross docs): $(VENV)/.%: $(VENV)/.ready pyproject.toml
	$(PIP) install --group $*
	touch $@

# Without rpy2 the live tests skip and say so.
$(VENV)/.rpy2-%: $(VENV)/.ready
	rm -f $(VENV)/.rpy2-*
	$(PIP) install 'rpy2==$*.*' && touch $@ || echo "rpy2 did not install; live tests will skip."
