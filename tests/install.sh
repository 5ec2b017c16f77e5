#!/bin/sh
# Uses the wheel and the C++ library as their users do, outside the checkout. `make test-install`
# runs it, after the build in build/dev that both come from.
set -eu
project=$(cd "$(dirname "$0")/.." && pwd)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"

pip wheel --quiet --no-build-isolation --no-deps "$project" -C build-dir=build/dev
python -m venv clean
clean/bin/pip install --quiet talweg-*.whl
clean/bin/python "$project/tests/readme_example.py"

cmake --install "$project/build/dev" --component cpp --prefix prefix >/dev/null
cp -r "$project/examples/cpp" examples
avx=$(grep -qs avx2 /proc/cpuinfo && echo '-mavx2 -mfma' || true)
for flags in '' "$avx"; do
  cmake -S examples -B build -G Ninja --fresh --log-level=WARNING \
    -DCMAKE_PREFIX_PATH="$scratch/prefix" -DCMAKE_CXX_FLAGS="-O1 -Wall -Wextra -Werror $flags"
  cmake --build build
  ctest --test-dir build --output-on-failure
done
