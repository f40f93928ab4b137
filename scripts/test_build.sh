#!/usr/bin/env bash
# Run the kernel tests on another build. CONTRIBUTING.md says which tools each kind needs.
set -euo pipefail
kind=$1
work=$PWD/build/$kind
python=$(command -v "${2:-python}")
root=$work/root
tests=(-m pytest -q -p no:cacheprovider tests/kernels)

# Build into a tree of its own, and enter it.
build() {
    rm -rf "$work/tree"
    env "$@" "$python" setup.py -q build --build-base "$work" --build-lib "$work/tree"
    cp -r tests scripts/check_install.py pyproject.toml "$work/tree"
    cd "$work/tree"
    export PYTHONPATH=$PWD
}

# unpack_python ARCHITECTURE PACKAGE...: unpack Debian's Python for it, without installing anything.
unpack_python() {
    local apt=(apt-get -qq -y -o APT::Architecture="$1" -o APT::Architectures="$1"
        -o APT::Sandbox::User="$(id -un)" -o Debug::NoLocking=1 -o Dir::State="$work/apt"
        -o Dir::State::status="$work/apt/status" -o Dir::Cache="$work/apt"
        -o Dir::Cache::archives="$work/apt/archives")
    mkdir -p "$work"/apt/{lists,archives}/partial
    touch "$work/apt/status"
    "${apt[@]}" update
    "${apt[@]}" install --download-only --no-install-recommends python3 libpython3-dev "${@:2}"
    for package in "$work"/apt/archives/*.deb; do dpkg -x "$package" "$root"; done
    [ -e "$root/lib" ] || ln -s usr/lib "$root/lib"
}

# Install wheels that suit the unpacked Python.
add_packages() {
    local version
    version=$(readlink "$root/usr/bin/python3")
    pip install -q --target "$work/packages" --only-binary :all: --python-version "${version#python}" "$@"
}

foreign_headers() {
    echo "-I$root/usr/include/$(readlink "$root/usr/bin/python3") -idirafter $root/usr/include"
}

case $kind in
checked)
    build FUZZYEDGE_CHECKED=1
    LD_PRELOAD=$(${CC:-cc} -print-file-name=libasan.so) ASAN_OPTIONS=detect_leaks=0 \
        python "${tests[@]}" -n auto --capture=sys
    ;;
clang)
    build CC=clang LDSHARED="clang -shared"
    python "${tests[@]}"
    ;;
arm)
    if [ ! -d "$work/packages" ]; then
        unpack_python arm64 libstdc++6
        add_packages --platform manylinux_2_28_aarch64 --platform manylinux2014_aarch64 \
            numpy pillow scipy scikit-image pytest hypothesis
    fi
    build _PYTHON_HOST_PLATFORM=linux-aarch64 CC=aarch64-linux-gnu-gcc \
        LDSHARED="aarch64-linux-gnu-gcc -shared" CPPFLAGS="$(foreign_headers)"
    arm=(env PYTHONPATH="$PWD:$work/packages" qemu-aarch64 -L "$root" "$root/usr/bin/python3")
    "${arm[@]}" -c "import fuzzyedge as fe; assert fe.backends() == ('neon', 'baseline', 'python')"
    "${arm[@]}" "${tests[@]}"
    ;;
32-bit)
    # A 32-bit Python runs setup.py itself, and sees the 64-bit kernel that it runs on.
    if [ ! -d "$work/packages" ]; then
        unpack_python i386 python3-{numpy,pil,scipy,skimage,tqdm,pytest,hypothesis}
        add_packages --platform any setuptools packaging Cython
    fi
    libraries=$(printf '%s:' "$root"/{,usr/}lib/i386-linux-gnu "$root"/usr/lib/i386-linux-gnu/{blas,lapack})
    python=$root/usr/bin/python32
    cat >"$python" <<SCRIPT
#!/bin/sh
PYTHONPATH=\$PYTHONPATH:$work/packages exec $root/lib/ld-linux.so.2 --argv0 $python \\
    --library-path $libraries $root/usr/bin/python3 "\$@"
SCRIPT
    chmod +x "$python"
    build CC=i686-linux-gnu-gcc LDSHARED="i686-linux-gnu-gcc -shared" CPPFLAGS="$(foreign_headers)"
    "$python" -c "import fuzzyedge as fe; assert fe.backends() == ('baseline', 'python')"
    # Debian's i386 NumPy divides integers wrongly with AVX-512. It also computes some doubles on
    # the x87 unit, so three twins differ from their kernels in the last digit.
    export NPY_DISABLE_CPU_FEATURES="AVX512F AVX512CD AVX512_SKX AVX512_CLX AVX512_CNL AVX512_ICL"
    "$python" check_install.py
    "$python" "${tests[@]}" -k "not (test_clip_histograms or float64-float64 or test_defuzzification)"
    ;;
free-threaded)
    "$python" -m venv "$work/env"
    python=$work/env/bin/python
    "$python" -m pip install -q setuptools Cython numpy pillow tqdm scipy matplotlib av scikit-image \
        pytest hypothesis
    build
    "$python" -c "import sys; assert not sys._is_gil_enabled()"
    "$python" check_install.py # which fails if a kernel turns the GIL on
    PYTHON_GIL=0 "$python" "${tests[@]}" tests/test_concurrency.py tests/core/schedule/test_threads.py
    ;;
old-x86)
    build
    # The Opteron has AVX but not AVX2, and Haswell has AVX2 but not AVX-512.
    for pair in Opteron_G5:baseline Haswell:avx2; do
        old=(qemu-x86_64 -cpu "${pair%:*},check=off" "$python")
        "${old[@]}" -c "import fuzzyedge as fe; assert fe.backends()[0] == '${pair#*:}'"
        "${old[@]}" -m pytest -q -p no:cacheprovider tests/core/ranges/test_defaults.py
    done
    ;;
*)
    echo "usage: $0 checked|clang|arm|32-bit|old-x86, or $0 free-threaded PYTHON" >&2
    exit 2
    ;;
esac
