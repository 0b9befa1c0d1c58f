# Every target sets up what it needs: a venv, a release build and the dependencies.
PYTHON ?= python3
BIN := .venv/bin
# Both are set by maturin too. Cargo builds PyO3 again whenever one changes.
export PYO3_PYTHON := $(CURDIR)/$(BIN)/python
export PYO3_BUILD_EXTENSION_MODULE := 1

.PHONY: build demo test lint docs wheel check-wheel check-source check-oldest

$(BIN)/.built-with: pyproject.toml
	@$(PYTHON) -c 'import tomllib' 2>/dev/null || \
	  { echo "hmmknock needs Python 3.11 or later. Name one, as in: make PYTHON=python3.12" >&2; exit 1; }
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet 'pip>=25.1'
	$(BIN)/python -m pip install --quiet --group build
	touch $@

$(BIN)/.developed-with: $(BIN)/.built-with
	$(BIN)/python -m pip install --quiet --group dev
	touch $@

$(BIN)/.documented-with: $(BIN)/.built-with
	$(BIN)/python -m pip install --quiet --group docs
	touch $@

test lint docs: EXTRAS = --extras vcf,pgen,bgen,sklearn,dask

build: $(BIN)/.built-with
	VIRTUAL_ENV="$(CURDIR)/.venv" $(BIN)/maturin develop --release --locked --quiet $(EXTRAS)
	$(BIN)/python -m compileall -q python

# What the installers print is shown only if they fail.
demo:
	@echo "Building hmmknock in .venv (a few minutes, the first time) ..."
	@log=$$($(MAKE) --no-print-directory build 2>&1) || { printf '%s\n' "$$log" >&2; exit 1; }
	@$(BIN)/hmmknock demo --quiet

test: $(BIN)/.developed-with build
	cargo test --locked
	$(BIN)/pytest --numprocesses auto

lint: $(BIN)/.developed-with build
	cargo fmt --check
	cargo clippy --locked --all-targets --all-features -- --deny warnings
	RUSTDOCFLAGS='--deny warnings' cargo doc --locked --no-deps
	$(BIN)/ruff format --check
	$(BIN)/ruff check
	$(BIN)/mypy
	$(BIN)/python -m mypy.stubtest --allowlist .ci/stubtest-allowed.txt hmmknock._core

# A broken link or anchor is a warning, and so is a page that docs/site/conf.py does not list.
docs: $(BIN)/.documented-with build
	rm -rf site
	$(BIN)/sphinx-build --quiet --fail-on-warning --conf-dir docs/site --doctree-dir target/doctrees \
	  --fresh-env . site
	@echo "The manual is in site/index.html"

# The wheel is tagged for the oldest glibc that this machine's build allows. The release workflow
# builds in a manylinux2014 container, for older systems.
wheel: $(BIN)/.built-with
	rm -rf dist
	env -u RUSTFLAGS $(BIN)/maturin build --release --locked --auditwheel check --out dist
	$(BIN)/maturin sdist --out dist

check-wheel: wheel
	$(BIN)/python .ci/check_install.py wheel

check-source: wheel
	$(BIN)/python .ci/check_install.py sdist git
	cargo package --locked

# TESTS="tests/io tests/report" runs only those.
check-oldest: wheel
	$(BIN)/python .ci/check_install.py oldest --tests $(or $(TESTS),tests)
