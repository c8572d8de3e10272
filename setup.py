"""Compile every kernel once for each instruction set that the compiler can target.

Switches, read from the environment:

ENERGY_BALL_OPENMP=0            build without OpenMP
ENERGY_BALL_OPENMP=1            fail if OpenMP is not found, rather than build without it
ENERGY_BALL_BOUNDSCHECK=1       check every index into an array
ENERGY_BALL_ONE_LANE=1          build without vectors, as for MSVC
ENERGY_BALL_BUILD_ISA=a,b       build only these instruction sets besides the baseline
ENERGY_BALL_BUILD_ISA=native    build only the best set that this processor runs
"""

import os
import runpy
import shutil
import tempfile
import warnings
from collections.abc import Sequence
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext
from setuptools.errors import CompileError, LinkError, PlatformError

RUNTIME = Path("energy_py/_runtime")
HEADERS = [path.as_posix() for path in sorted(RUNTIME.glob("*.h"))]
# Cython's memoryview support, compiled once rather than into every kernel.
SHARED = "energy_py._runtime._cython_shared"
BOUNDSCHECK = os.environ.get("ENERGY_BALL_BOUNDSCHECK") == "1"
ONE_LANE = os.environ.get("ENERGY_BALL_ONE_LANE") == "1"
OPENMP = os.environ.get("ENERGY_BALL_OPENMP", "")
GENERATED = Path("build/cython-checked" if BOUNDSCHECK else "build/cython")
JOBS = min(os.cpu_count() or 1, 8)
DIRECTIVES = {
    "language_level": 3,
    "boundscheck": BOUNDSCHECK,
    "initializedcheck": BOUNDSCHECK,
    "wraparound": False,
    "cdivision": True,
    "binding": False,
}

# Keep in step with the features that cpu.h asks the processor for.
AVX2 = ["-mavx2", "-mfma", "-mbmi", "-mbmi2", "-mpopcnt"]
AVX512 = [*AVX2, "-mavx512f", "-mavx512dq", "-mavx512bw", "-mavx512vl", "-mprefer-vector-width=512"]
INSTRUCTION_SETS = {"baseline": [], "avx2": AVX2, "avx512": AVX512}

# Contraction stays off because Ball statistics depend on which distances tie exactly.
GNU_FLAGS = [
    "-O3",
    "-g0",
    "-funroll-loops",
    "-ffp-contract=off",
    "-fno-math-errno",
    "-fno-strict-aliasing",
]
if "-fsanitize" in os.environ.get("CFLAGS", ""):
    GNU_FLAGS += ["-O1", "-g1", "-fno-unroll-loops"]  # readable reports, and a much shorter build
MSVC_FLAGS = ["/O2", "/fp:precise"]
# GCC cannot align the stack for wide vectors on Windows, so no move may count on that.
UNALIGNED_STACK = ["-Wa,-muse-unaligned-vector-move"]

OPENMP_PROBE = "#include <omp.h>\nint probe(void) { return omp_get_max_threads(); }\n"
VECTOR_PROBE = (
    "#include <immintrin.h>\n#if !defined(__x86_64__) || !defined(__AVX2__)\n#error\n#endif\n"
)


def translate() -> list[Extension]:
    """Turn each .pyx file into C. Kernels are named as their baseline build."""
    sources = sorted(path for top in ("energy_py", "ball_py") for path in Path(top).rglob("*.pyx"))
    modules = [Extension(".".join(path.with_suffix("").parts), [str(path)]) for path in sources]
    GENERATED.mkdir(parents=True, exist_ok=True)
    modules.append(Extension(SHARED, ["_cython_shared.c"]))
    extensions = cythonize(
        modules,
        build_dir=str(GENERATED),
        nthreads=JOBS,
        compiler_directives=DIRECTIVES,
        shared_utility_qualified_name=SHARED,
    )
    for extension in extensions:
        extension.name = extension.name.replace("._kernels.", "._kernels.baseline.")
        extension.include_dirs = [str(RUNTIME)]
        extension.depends = HEADERS
    return extensions


def retarget(kernel: Extension, instruction_set: str, flags: list[str]) -> Extension:
    """The same C for one instruction set; a copy, so that it gets its own object file."""
    name = kernel.name.replace(".baseline.", f".{instruction_set}.")
    source = GENERATED / f"{name}.c"
    shutil.copy2(kernel.sources[0], source)
    return Extension(
        name,
        [str(source)],
        include_dirs=kernel.include_dirs,
        depends=kernel.depends,
        extra_compile_args=list(flags),
    )


class BuildKernels(build_ext):
    """Asks the compiler what it can do, then builds accordingly."""

    def finalize_options(self) -> None:
        super().finalize_options()
        self.parallel = self.parallel or JOBS
        # Time stamps do not show that the compiler or a switch has changed.
        self.force = self.force or not self.inplace

    def build_extensions(self) -> None:
        msvc = self.compiler.compiler_type == "msvc"
        mingw = self.defines(["__MINGW64__"])
        compile_openmp, link_openmp = self.openmp_flags(msvc)
        kernels = [extension for extension in self.extensions if ".baseline." in extension.name]
        sets = {"baseline": []} if msvc or ONE_LANE else self.instruction_sets(mingw)
        self.extensions[:] = [module for module in self.extensions if module not in kernels]
        self.extensions += [retarget(kernel, *each) for each in sets.items() for kernel in kernels]
        for extension in self.extensions:
            # setuptools sets this in finalize_options, before the copies exist.
            extension._needs_stub = False
            extension.extra_compile_args += (MSVC_FLAGS if msvc else GNU_FLAGS) + compile_openmp
            extension.extra_link_args += link_openmp
            # Python.h works out MS_WIN64 only for MSVC.
            extension.define_macros += [("ONE_LANE", None)] * ONE_LANE + [("MS_WIN64", "")] * mingw
        super().build_extensions()

    def instruction_sets(self, mingw: bool) -> dict[str, list[str]]:
        """The flags of the sets that are asked for and that the compiler can target."""
        wanted = (os.environ.get("ENERGY_BALL_BUILD_ISA") or ",".join(INSTRUCTION_SETS)).split(",")
        sets = {"baseline": []}
        for name in ("avx2", "avx512"):
            flags = INSTRUCTION_SETS[name]
            asked = self.runs_here(flags) if wanted == ["native"] else name in wanted
            flags = flags + UNALIGNED_STACK * mingw
            if asked and self.can_build(VECTOR_PROBE, flags):
                sets[name] = flags
        return dict([sets.popitem()]) if wanted == ["native"] else sets

    def runs_here(self, flags: list[str]) -> bool:
        """Asks the compiler, which defines a macro for each feature of this processor."""
        macros = [f"__{flag[2:].upper()}__" for flag in flags if "=" not in flag]
        return self.defines(macros, ["-march=native"])

    def defines(self, macros: list[str], flags: Sequence[str] = ()) -> bool:
        condition = " && ".join(f"defined({macro})" for macro in macros)
        return self.can_build(f"#if !({condition})\n#error\n#endif\nint probe;\n", flags)

    def copy_extensions_to_source(self) -> None:
        for extension in self.extensions:
            Path(*extension.name.split(".")[:-1]).mkdir(exist_ok=True)
        super().copy_extensions_to_source()

    def copy_file(self, source: str, target: str, *args: object, **kwargs: object) -> object:
        # Overwriting in place would corrupt a process that has the old kernel loaded.
        Path(target).unlink(missing_ok=True)
        return super().copy_file(source, target, *args, **kwargs)

    def openmp_flags(self, msvc: bool) -> tuple[list[str], list[str]]:
        """Flags to compile and to link with; none if OpenMP is not to be had."""
        if OPENMP not in ("", "0", "1"):
            raise PlatformError(f"ENERGY_BALL_OPENMP must be 0 or 1, not {OPENMP!r}")
        if OPENMP == "0":
            return [], []
        # pip does not put this folder on the path, so the helper cannot be imported.
        candidates = runpy.run_path("tools/openmp.py")["candidates"]
        for flags in candidates(msvc, apple=self.defines(["__APPLE__"])):
            if self.can_build(OPENMP_PROBE, *flags):
                return flags
        if OPENMP == "1":
            raise PlatformError(
                "ENERGY_BALL_OPENMP=1, but this compiler cannot build with OpenMP. Install libomp "
                "(on a Mac: brew install libomp), or unset the variable to build for one thread."
            )
        warnings.warn("building without OpenMP: energy-ball will use one thread", stacklevel=1)
        return [], []

    def can_build(self, code: str, compiling: Sequence[str], linking: Sequence[str] = ()) -> bool:
        with tempfile.TemporaryDirectory() as folder:
            source, library = Path(folder, "probe.c"), str(Path(folder, "probe.so"))
            source.write_text(code, encoding="ascii")
            try:
                objects = self.compiler.compile([str(source)], folder, extra_postargs=[*compiling])
                self.compiler.link_shared_object(objects, library, extra_postargs=[*linking])
            except (CompileError, LinkError):
                return False
        return True


if __name__ == "__main__":
    setup(ext_modules=translate(), cmdclass={"build_ext": BuildKernels})
