PYTHON ?= python3
BIN := .venv/bin
SOURCES := Cargo.toml Cargo.lock $(shell find src -name '*.rs')
# maturin and cargo must agree on the interpreter, or each rebuilds the other's work.
export VIRTUAL_ENV := $(CURDIR)/.venv
export PYO3_PYTHON := $(CURDIR)/$(BIN)/python
export PATH := $(CURDIR)/$(BIN):$(PATH)

.PHONY: demo test lint bench bench-quick dist

demo: .venv/built
	$(BIN)/mmc-fast demo --plot demo.png

test: .venv/built .venv/with-test
	cargo test --locked
	$(BIN)/pytest --numprocesses auto --maxprocesses 8 --dist worksteal

lint: .venv/built .venv/with-test .venv/with-lint
	cargo fmt --check
	cargo clippy --locked --all-targets --features python -- -D warnings
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports --no-cache --no-logo
	$(BIN)/mypy --strict
	$(BIN)/python -m mypy.stubtest mmc_fast._core

# These two variables, where set, slow NumPy and so would flatter us.
bench: .venv/built .venv/with-test
	env -u OPENBLAS_CORETYPE -u OPENBLAS_L2_SIZE $(BIN)/pytest benches --benchmark-quiet --timeout 0

bench-quick:
	MMC_BENCH_QUICK=1 $(MAKE) bench

# On Linux, zig links the wheel against an old glibc, so that it installs on older clusters.
# Another linker would invalidate the usual build, so this one has a folder of its own.
ifeq ($(shell uname -s),Linux)
PORTABLE := --zig --compatibility manylinux_2_17 --target-dir $(or $(CARGO_TARGET_DIR),target)/portable
endif

dist: .venv/with-dist
	rm -rf dist
	$(BIN)/maturin build --release --locked --out dist $(PORTABLE)
	$(BIN)/maturin sdist --out dist

.venv/pyvenv.cfg:
	$(PYTHON) -m venv .venv

# The build tool, the dependencies and one extra, as pyproject.toml lists them.
.venv/with-%: pyproject.toml | .venv/pyvenv.cfg
	$(BIN)/python -c "import tomllib; t = tomllib.load(open('$<', 'rb')); p = t['project']; \
	print(*t['build-system']['requires'], *p['dependencies'], *p['optional-dependencies']['$*'], sep='\n')" > $@.txt
	$(BIN)/python -m pip install --quiet --disable-pip-version-check -r $@.txt
	touch $@

.venv/built: .venv/with-plot $(SOURCES)
	$(BIN)/maturin develop --release --locked
	touch $@
