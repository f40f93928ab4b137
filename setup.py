"""Build the kernels: each folder is translated once, and compiled for each instruction set.

Two variables serve the checks. FUZZYEDGE_CHECKED=1 adds bounds checks, AddressSanitizer and UBSan.
FUZZYEDGE_UNOPTIMIZED=1 builds the baseline alone and does not optimise it, which is soon done.
"""

import os
import re
import runpy
import sys
import sysconfig
from enum import EnumType
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

KERNELS, TWINS = Path("fuzzyedge/_kernels"), Path("fuzzyedge/_reference")
BASELINE_ONLY = ".simd", ".workers"
# These work on one number at a time, so the "avx512" backend runs their build for AVX2.
SCALAR = ".evaluation", ".measure"
CHECKED = os.environ.get("FUZZYEDGE_CHECKED") == "1"
UNOPTIMIZED = os.environ.get("FUZZYEDGE_UNOPTIMIZED") == "1"
GENERATED = Path("build", "cython")
STABLE_ABI = not sysconfig.get_config_var("Py_GIL_DISABLED")
# Headers inline what their own version does, such as never counting references to True. A wheel
# therefore suits the Python that builds it and later ones, and no earlier one.
MINOR = sys.version_info.minor
IS_X86_32 = sys.maxsize < 2**32 and "86" in sysconfig.get_platform()

# Some Pythons are built without optimisation. Implicit fused multiply-adds would change results.
FLAGS = {
    "gnu": [
        *("-O3", "-g0", "-fno-math-errno", "-fno-trapping-math", "-ffp-contract=off"),
        "-fno-lto",  # which some Pythons ask for, and would compile each module twice
        "-Werror=implicit-function-declaration",  # or a misspelt intrinsic fails only on import
        "-Wno-uninitialized",  # Cython returns an unset struct along with an exception
    ],
    "msvc": ["/O2", "/fp:precise"],
}
# Before its 2022 edition, Microsoft's compiler fuses them even with /fp:precise.
NO_FUSING = "#ifdef _MSC_VER\n#pragma fp_contract(off)\n#endif\n"
SET_FLAGS = {
    ("avx2", "gnu"): ["-mavx2", "-mfma"],
    ("avx2", "msvc"): ["/arch:AVX2"],
    ("avx512", "gnu"): ["-mfma", "-mavx512bw", "-mavx512dq", "-mavx512vl", "-mavx512vbmi"],
    ("avx512", "msvc"): ["/arch:AVX512"],
}
# simd.h inlines every inline function by force, which specialises the kernels. That only bloats
# Cython's own helpers and the handling of arguments and memory, and costs a quarter of the build.
FORCED_PLUMBING = re.compile(
    r"CYTHON_INLINE(?= [^(\n]*(__Pyx_|_7scratch_|_6planes_(?!row|nearest_row))\w+\()"
)
SANITIZERS = ["-fsanitize=address,undefined", "-fno-sanitize-recover=all"]


def instruction_sets() -> list[str]:
    # The platform's name is the kernel's, which may have 64 bits under a system that has 32.
    if UNOPTIMIZED or sys.maxsize < 2**32:
        return ["baseline"]
    platform = sysconfig.get_platform()
    targets = os.environ.get("ARCHFLAGS", "").split()[1::2] or [platform]
    if all(target.endswith(("x86_64", "amd64")) for target in targets):
        return ["baseline", "avx2", "avx512"]
    if all(target.endswith(("aarch64", "arm64")) for target in targets):
        return ["baseline", "neon"]
    return ["baseline"]  # a universal macOS build too, whose halves must share their flags


def sets_for(module: str) -> list[str]:
    """The instruction sets from which a module gains."""
    if module.endswith(BASELINE_ONLY):
        return ["baseline"]
    return [name for name in instruction_sets() if name != "avx512" or not module.endswith(SCALAR)]


def write_codes(twin: Path) -> None:
    """State a twin's numbers and enums again in Cython, for its kernels to include."""
    codes, reals = {}, ""
    for name, value in runpy.run_path(str(twin)).items():
        if isinstance(value, EnumType):
            codes.update(value.__members__)
        elif isinstance(value, int):
            codes[name] = value
        elif isinstance(value, float):
            reals += f'cdef extern from *:\n    const double {name} "({value!r})"\n'
    text = "cdef enum:\n" + "".join(f"    {name} = {value:d}\n" for name, value in codes.items())
    write_if_changed(GENERATED / f"{twin.parent.name}_codes.pxi", text + reals)


def write_if_changed(path: Path, text: str) -> None:
    if not path.exists() or path.read_text("utf-8") != text:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text, "utf-8")


def translate() -> list[Extension]:
    """One C file for each folder, whose module.pyx includes its other files."""
    for twin in TWINS.glob("*/codes.py"):
        write_codes(twin)
    translated: list[Extension] = cythonize(
        [
            Extension(f"fuzzyedge._kernels.{source.parent.name}", [str(source)])
            for source in sorted(KERNELS.glob("*/module.pyx"))
        ],
        include_path=[".", str(GENERATED)],
        build_dir=str(GENERATED),
        nthreads=os.cpu_count() if sys.platform == "linux" else 0,
        compiler_directives={
            "language_level": 3,
            "boundscheck": False,
            "freethreading_compatible": True,
            "cdivision": True,
            "binding": False,
        },
    )
    for module in translated:
        source = Path(module.sources[0])
        write_if_changed(source, FORCED_PLUMBING.sub("inline", source.read_text("utf-8")))
    return translated


def variant(translated: Extension, instruction_set: str) -> Extension:
    """Compile through a small C file, so that each variant has an object file of its own."""
    job = translated.name.rpartition(".")[2]
    wrapper = GENERATED / instruction_set / f"{job}.c"
    write_if_changed(wrapper, f'{NO_FUSING}#include "../{KERNELS.as_posix()}/{job}/module.c"\n')
    macros = [(f"FUZZYEDGE_{instruction_set.upper()}", "1"), ("FUZZYEDGE_CHECKED", f"{CHECKED:d}")]
    if STABLE_ABI:
        macros.append(("Py_LIMITED_API", f"0x03{MINOR:02X}0000"))
    return Extension(
        f"fuzzyedge._kernels.{instruction_set}.{job}",
        [str(wrapper)],
        depends=[*translated.sources, *map(str, KERNELS.glob("*/*.h"))],
        include_dirs=[str(KERNELS)],
        define_macros=macros,
        py_limited_api=STABLE_ABI,
    )


class BuildKernels(build_ext):
    def finalize_options(self) -> None:
        super().finalize_options()
        self.parallel = self.parallel or os.cpu_count()

    def build_extensions(self) -> None:
        # MinGW does not align the stack for AVX (GCC's bug 54412), so those kernels would crash.
        if self.compiler.compiler_type in ("mingw32", "cygwin"):
            self.extensions = [each for each in self.extensions if ".baseline." in each.name]
        super().build_extensions()

    def build_extension(self, extension: Extension) -> None:
        family = "msvc" if self.compiler.compiler_type == "msvc" else "gnu"
        instruction_set = extension.name.split(".")[-2]
        extension.extra_compile_args = FLAGS[family] + SET_FLAGS.get((instruction_set, family), [])
        if family == "gnu" and IS_X86_32:  # the x87 unit would round floats differently
            extension.extra_compile_args += ["-msse2", "-mfpmath=sse"]
        if family == "gnu" and UNOPTIMIZED:
            extension.extra_compile_args += ["-O0"]
        if CHECKED:
            extension.extra_compile_args += [*SANITIZERS, "-O1", "-g1", "-fno-wrapv"]
            extension.extra_link_args = SANITIZERS
        super().build_extension(extension)

    def get_source_files(self) -> list[str]:
        return []  # keeps generated C out of the sdist; MANIFEST.in lists the real sources


if __name__ == "__main__":  # Cython's worker processes may import this file
    setup(
        ext_modules=[
            variant(translated, instruction_set)
            for translated in translate()
            for instruction_set in sets_for(translated.name)
        ],
        cmdclass={"build_ext": BuildKernels},
        options={"bdist_wheel": {"py_limited_api": f"cp3{MINOR}"}} if STABLE_ABI else {},
    )
