#!/usr/bin/env bash
# Install fuzzyedge as users do, each time into a new environment, and do the main jobs with it.
#   sdist           from an unoptimised wheel that is built from the sdist
#   wheel           from a real one, which is also audited and frozen into a PyInstaller app
#   all PYTHON...   on each Python, oldest first: also from a clone and a git URL
set -euo pipefail
checkout=$PWD
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
unset PYTHONPATH

quietly() { "$@" >"$work/log" 2>&1 || { cat "$work/log"; exit 1; }; }

# try PYTHON REQUIREMENT...
try() {
    echo "$("$1" -V): ${*:2}"
    rm -rf "$work/env"
    "$1" -m venv --without-pip "$work/env"
    quietly pip --python "$work/env" install --no-compile "${@:2}"
    quietly "$work/env/bin/fuzzyedge" info
    quietly "$work/env/bin/python" "$checkout/scripts/check_install.py"
}

# The same from inside a source folder, whose package has no kernels and comes first on the path.
try_inside() { (cd "$1" && quietly "$work/env/bin/python" - <scripts/check_install.py); }

if [ "$1" = sdist ]; then
    # The install into .venv has already tried the build's requirements in isolation.
    FUZZYEDGE_UNOPTIMIZED=1 quietly python -m build --no-isolation --outdir "$work"
else
    quietly python -m build --outdir "$work"
fi
cd "$work"
if tar -tf ./*.tar.gz | grep '\.c$'; then echo "the sdist holds generated C" >&2; exit 1; fi
# A wheel suits no earlier Python than the one that built it, so its tag must name that one.
ls ./*-"$(python -c 'import sys; print("cp%d%d" % sys.version_info[:2])')"-*.whl
tar -xf ./*.tar.gz
try python ./*.whl
try_inside fuzzyedge-*/

case $1 in
wheel)
    quietly pip --python env install auditwheel abi3audit pyinstaller
    env/bin/auditwheel show ./*.whl
    env/bin/abi3audit --strict --summary ./*.whl
    cp "$checkout/scripts/check_install.py" app.py
    quietly env/bin/pyinstaller app.py
    rm -rf env
    dist/app/app
    ;;
all)
    try "$2" "git+file://$checkout"
    for python in "${@:2}"; do
        try "$python" ./*.whl
        rm -rf clone
        git clone -q "$checkout" clone
        try "$python" ./clone
        try_inside clone
    done
    ;;
esac
