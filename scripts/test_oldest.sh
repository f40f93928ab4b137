#!/usr/bin/env bash
# Run the tests of arrays with the oldest releases that pyproject.toml allows. The kernels do not
# depend on NumPy's version, so those that are built in the checkout serve. Any arguments go to
# pytest in place of the usual ones.
set -euo pipefail
env=$PWD/build/oldest

mapfile -t required < <(python -c "
import tomllib
with open('pyproject.toml', 'rb') as file:
    print(*tomllib.load(file)['project']['dependencies'], sep='\n')")
python -m venv --without-pip "$env"
pip --python "$env" install -q --no-compile --only-binary :all: "${required[@]/>=/==}" \
    pytest pytest-xdist hypothesis scipy matplotlib 'dask[array,distributed]' scikit-image \
    'opencv-python-headless<4.12' shapely

PYTHONPATH=$PWD "$env/bin/python" scripts/check_install.py
[ $# -gt 0 ] || set -- -n auto --maxprocesses 4 --dist worksteal --ignore tests/core/input/test_pillow.py \
    tests/{compat,core,detectors,evaluation,fuzzy,kernels,lines,measure,transforms}
"$env/bin/python" -m pytest -q -p no:cacheprovider "$@"
