# Every target sets up what it needs, in .venv and build/.
PYTHON ?= python3
BIN := $(CURDIR)/.venv/bin
export PATH := $(BIN):$(PATH)
export CMAKE_BUILD_PARALLEL_LEVEL ?= $(shell getconf _NPROCESSORS_ONLN)

# One build directory serves the package and the C++ tests, so nothing is compiled twice.
INSTALL := $(BIN)/pip install --quiet --no-build-isolation --no-deps . -C build-dir=build/dev
CPP_FILES := $(shell find cpp tests examples -name '*.[ch]pp')

.PHONY: demo test test-long test-install test-memory test-threads fuzz lint format bench install googletest eigen clean

demo: install
	$(BIN)/python examples/hanging_chain.py

test: .venv/test.stamp googletest
	$(INSTALL) -C cmake.define.TALWEG_BUILD_TESTS=ON -C cmake.define.TALWEG_WARNINGS_AS_ERRORS=ON
	build/dev/tests/cpp/talweg_tests --gtest_brief=1
	$(BIN)/pytest --quiet --numprocesses $(CMAKE_BUILD_PARALLEL_LEVEL)

test-long: .venv/test.stamp install
	$(BIN)/pytest --quiet --numprocesses $(CMAKE_BUILD_PARALLEL_LEVEL) --hypothesis-profile long \
	  tests/python/test_properties.py tests/python/test_invariance.py

# Without NDEBUG, Eigen's assertions are on too.
STRICT := -fno-sanitize-recover=all -D_GLIBCXX_ASSERTIONS
test-memory: SANITIZERS := address,undefined
test-threads: SANITIZERS := thread
test-memory test-threads: .venv/build.stamp googletest eigen
	$(BIN)/cmake -S . -B build/$@ -G Ninja --log-level=WARNING -DTALWEG_BUILD_TESTS=ON \
	  -DCMAKE_BUILD_TYPE=None -DCMAKE_CXX_FLAGS='-O0 -g1 -fsanitize=$(SANITIZERS) $(STRICT)'
	$(BIN)/cmake --build build/$@
	build/$@/tests/cpp/talweg_tests --gtest_brief=1

# Needs a Clang with libFuzzer.
FUZZ_CXX ?= clang++
FUZZ_SECONDS ?= 1200
fuzz: eigen
	mkdir -p build/fuzz/corpus
	$(FUZZ_CXX) -std=c++20 -O1 -g -fsanitize=fuzzer,address,undefined $(STRICT) \
	  -Icpp/include -Icpp/src -isystem /usr/include/eigen3 \
	  tests/fuzz/read_mps.cpp cpp/src/io/*.cpp cpp/src/support/text.cpp -o build/fuzz/read_mps
	cp examples/*.mps tests/fuzz/seeds/* build/fuzz/corpus
	cd build/fuzz && ./read_mps -max_total_time=$(FUZZ_SECONDS) -timeout=5 -use_value_profile=1 corpus

test-install: install eigen
	tests/install.sh

lint: .venv/lint.stamp googletest
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	@$(BIN)/clang-format --dry-run --Werror $(CPP_FILES)
	$(BIN)/cmake -S . -B build/lint -G Ninja --log-level=WARNING \
	  -DCMAKE_EXPORT_COMPILE_COMMANDS=ON -DCMAKE_DISABLE_PRECOMPILE_HEADERS=ON \
	  -DCMAKE_UNITY_BUILD=ON -DCMAKE_UNITY_BUILD_BATCH_SIZE=0 \
	  -DTALWEG_BUILD_PYTHON=ON -DTALWEG_BUILD_TESTS=ON -DPython_EXECUTABLE=$(BIN)/python \
	  -DCMAKE_PREFIX_PATH=$$($(BIN)/python -c 'import site; print(site.getsitepackages()[0])')
	@sed -n 's/^ *"file": "\(.*\)".*/\1/p' build/lint/compile_commands.json | \
	  xargs -n 1 -P $(CMAKE_BUILD_PARALLEL_LEVEL) $(BIN)/clang-tidy --quiet -p build/lint

format: .venv/lint.stamp
	$(BIN)/ruff check --quiet --select I --fix
	$(BIN)/ruff format
	@$(BIN)/clang-format -i $(CPP_FILES)

bench: install .venv/bench.stamp
	for script in bench/run_*.py; do PYTHONPATH=examples $(BIN)/python $$script || exit; done

install: .venv/build.stamp
	$(INSTALL)

# $(call need,header,package) installs a Debian package if its header is missing.
need = @echo '\#include <$(1)>' | $(CXX) -std=c++20 -E -x c++ - >/dev/null 2>&1 || { \
  sudo=$$([ "$$(id -u)" = 0 ] || echo sudo); \
  $$sudo apt-get update -qq && $$sudo apt-get install -y -qq $(2); }

googletest:
	$(call need,gtest/gtest.h,libgtest-dev)

eigen:
	$(call need,eigen3/Eigen/Core,libeigen3-dev)

clean:
	rm -rf .venv build

$(BIN)/pip:
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --upgrade 'pip>=25.1'

# Installs one of the dependency groups of pyproject.toml.
.venv/%.stamp: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --group $*
	touch $@
