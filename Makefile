# Every target sets up what it needs, in .venv and build/. A missing system package is installed by
# apt-get, through sudo, after a notice. The compilers' flags are in CMakePresets.json.
PYTHON ?= python3
BIN := $(CURDIR)/.venv/bin
export PATH := $(BIN):$(PATH)
export CMAKE_BUILD_PARALLEL_LEVEL ?= $(shell getconf _NPROCESSORS_ONLN)

CLANG ?= clang++-19
EIGEN_PREFIX ?= build/conda
FUZZ_SECONDS ?= 1200
FORMAT ?= mps

# One build directory serves the package and the C++ tests, so nothing is compiled twice.
INSTALL := $(BIN)/pip install --quiet --no-build-isolation --no-deps . -C build-dir=build/dev
CONFIGURE := $(BIN)/cmake --log-level=WARNING --preset
PYTEST := $(BIN)/pytest --quiet --numprocesses $(CMAKE_BUILD_PARALLEL_LEVEL)
CPP_FILES := $(shell find cpp tests examples -name '*.[ch]pp')

.PHONY: demo test test-quick test-long test-install test-memory test-memory-python test-threads \
  test-libcxx test-eigen5 fuzz lint format docs bench baseline install googletest eigen libcxx libfuzzer clean

demo: install
	$(BIN)/python examples/hanging_chain.py

test-quick: SELECTION := -m 'not slow'
test test-quick: googletest .venv/test.stamp
	$(INSTALL) -C cmake.args=--preset=dev
	build/dev/tests/cpp/talweg_tests --gtest_brief=1
	$(PYTEST) $(SELECTION)

test-long: .venv/test.stamp install
	$(PYTEST) -m property --hypothesis-profile long

# $(call cpp_tests,preset[,CMake's arguments]) builds and runs the C++ tests.
define cpp_tests
$(CONFIGURE) $(1) $(2)
$(BIN)/cmake --build build/$(1)
build/$(1)/tests/cpp/talweg_tests --gtest_brief=1
endef

test-memory: googletest eigen .venv/build.stamp
	$(call cpp_tests,sanitize)

test-threads: googletest eigen .venv/build.stamp
	$(call cpp_tests,threads)

test-libcxx: googletest eigen libcxx .venv/build.stamp
	$(call cpp_tests,libcxx,-DCMAKE_CXX_COMPILER=$(CLANG))

test-eigen5: googletest .venv/build.stamp | $(EIGEN_PREFIX)
	$(call cpp_tests,eigen5,-UEigen3_DIR -DTALWEG_EIGEN_PREFIX=$(abspath $(EIGEN_PREFIX)))

# Python itself is not sanitized. So GCC's runtime is preloaded, and with it libstdc++, whose
# exceptions it must intercept. Python leaks at exit by design, and its own allocator would hide
# errors. With pytest's usual capture, the report would be lost with the process.
SANITIZED := $(CURDIR)/build/sanitize-python/site
test-memory-python: .venv/test.stamp
	$(CONFIGURE) sanitize-python
	$(BIN)/cmake --build build/sanitize-python
	rm -rf $(SANITIZED)
	$(BIN)/cmake --install build/sanitize-python --component python --prefix $(SANITIZED)
	cp -R python/talweg $(SANITIZED)
	LD_PRELOAD="$$($(CXX) -print-file-name=libasan.so) $$($(CXX) -print-file-name=libstdc++.so)" \
	  ASAN_OPTIONS=detect_leaks=0:allocator_may_return_null=1 UBSAN_OPTIONS=print_stacktrace=1 \
	  PYTHONMALLOC=malloc PYTHONPATH=$(SANITIZED) $(PYTEST) --capture=sys -m 'not native'

fuzz: eigen libfuzzer .venv/build.stamp
	$(CONFIGURE) fuzz -DCMAKE_CXX_COMPILER=$(CLANG)
	$(BIN)/cmake --build build/fuzz --target fuzz_read_$(FORMAT)
	mkdir -p build/fuzz/$(FORMAT)
	cp examples/*.$(FORMAT) tests/fuzz/seeds/$(FORMAT)/* build/fuzz/$(FORMAT)
	cd build/fuzz && tests/fuzz/fuzz_read_$(FORMAT) -max_total_time=$(FUZZ_SECONDS) -timeout=5 \
	  -use_value_profile=1 $(FORMAT)

test-install: install eigen
	tests/install.sh

lint: .venv/lint.stamp googletest
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	@$(BIN)/clang-format --dry-run --Werror $(CPP_FILES)
	$(CONFIGURE) lint
	@sed -n 's/^ *"file": "\(.*\)".*/\1/p' build/lint/compile_commands.json | \
	  xargs -n 1 -P $(CMAKE_BUILD_PARALLEL_LEVEL) $(BIN)/clang-tidy --quiet -p build/lint

format: .venv/lint.stamp
	$(BIN)/ruff check --quiet --select I --fix
	$(BIN)/ruff format
	@$(BIN)/clang-format -i $(CPP_FILES)

bench: install .venv/bench.stamp
	for script in bench/run_*.py; do PYTHONPATH=examples $(BIN)/python $$script || exit; done

docs: install .venv/docs.stamp
	$(BIN)/sphinx-build --quiet --fail-on-warning --fresh-env docs build/docs

baseline: install .venv/test.stamp
	PYTHONPATH=examples $(BIN)/python bench/baseline.py

install: .venv/build.stamp
	$(INSTALL)

# $(call need,compiler,header,packages) installs Debian's packages if the header is not found.
need = @echo '\#include <$(2)>' | $(1) -std=c++20 -E -x c++ - >/dev/null 2>&1 || { \
  command -v apt-get >/dev/null || { echo "Please install what Debian calls $(3)." >&2; exit 1; }; \
  sudo=$$([ "$$(id -u)" = 0 ] || echo sudo); \
  echo "Installing on this system, with $${sudo:+sudo }apt-get: $(3)"; \
  $$sudo apt-get update -qq && $$sudo apt-get install -y -qq $(3); }

googletest:
	$(call need,$(CXX),gtest/gtest.h,libgtest-dev)

eigen:
	$(call need,$(CXX),eigen3/Eigen/Core,libeigen3-dev)

libcxx:
	$(call need,$(CLANG) -stdlib=libc++,version,clang-19 libc++-19-dev libc++abi-19-dev)

libfuzzer:
	$(call need,$(CLANG),fuzzer/FuzzedDataProvider.h,clang-19 libclang-rt-19-dev)

build/conda:
	@command -v micromamba >/dev/null || { \
	  echo "Please install micromamba, or set EIGEN_PREFIX to where Eigen 5 is installed." >&2; exit 1; }
	micromamba create --yes --quiet --prefix $(CURDIR)/$@ --override-channels -c conda-forge eigen=5

clean:
	rm -rf .venv build

$(BIN)/pip:
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --upgrade 'pip>=25.1'

# Installs one of the dependency groups of pyproject.toml.
.venv/%.stamp: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --group $*
	touch $@
