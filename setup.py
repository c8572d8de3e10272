"""Compile every kernel once for each instruction set that the compiler can target.

Switches, read from the environment:

ENERGY_BALL_OPENMP=0            build without OpenMP
ENERGY_BALL_BOUNDSCHECK=1       check every index into an array
ENERGY_BALL_ONE_LANE=1          build without vectors, as for MSVC
ENERGY_BALL_BUILD_ISA=a,b       build only these instruction sets besides the baseline
ENERGY_BALL_BUILD_ISA=native    build only the best set that this processor runs
"""

import os
import shutil
import sys
import tempfile
import warnings
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext
from setuptools.errors import CompileError, LinkError

RUNTIME = Path("energy_py/_runtime")
HEADERS = [path.as_posix() for path in sorted(RUNTIME.glob("*.h"))]
# Cython's memoryview support, compiled once rather than into every kernel.
SHARED = "energy_py._runtime._cython_shared"
BOUNDSCHECK = os.environ.get("ENERGY_BALL_BOUNDSCHECK") == "1"
ONE_LANE = os.environ.get("ENERGY_BALL_ONE_LANE") == "1"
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


def retarget(kernel: Extension, instruction_set: str) -> Extension:
    """The same C for one instruction set; a copy, so that it gets its own object file."""
    name = kernel.name.replace(".baseline.", f".{instruction_set}.")
    source = GENERATED / f"{name}.c"
    shutil.copy2(kernel.sources[0], source)
    return Extension(
        name,
        [str(source)],
        include_dirs=kernel.include_dirs,
        depends=kernel.depends,
        extra_compile_args=list(INSTRUCTION_SETS[instruction_set]),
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
        compile_openmp, link_openmp = self.openmp_flags(msvc)
        kernels = [extension for extension in self.extensions if ".baseline." in extension.name]
        sets = ["baseline"] if msvc or ONE_LANE else self.instruction_sets()
        self.extensions[:] = [module for module in self.extensions if module not in kernels]
        self.extensions += [retarget(kernel, name) for name in sets for kernel in kernels]
        for extension in self.extensions:
            # setuptools sets this in finalize_options, before the copies exist.
            extension._needs_stub = False
            extension.extra_compile_args += (MSVC_FLAGS if msvc else GNU_FLAGS) + compile_openmp
            extension.extra_link_args += link_openmp
            extension.define_macros += [("ONE_LANE", None)] * ONE_LANE
        super().build_extensions()

    def instruction_sets(self) -> list[str]:
        """Those that are asked for and that the compiler can target, slowest first."""
        wanted = (os.environ.get("ENERGY_BALL_BUILD_ISA") or ",".join(INSTRUCTION_SETS)).split(",")
        sets = ["baseline"]
        for name in ("avx2", "avx512"):
            flags = INSTRUCTION_SETS[name]
            asked = self.runs_here(flags) if wanted == ["native"] else name in wanted
            if asked and self.can_build(VECTOR_PROBE, flags, []):
                sets.append(name)
        return sets[-1:] if wanted == ["native"] else sets

    def runs_here(self, flags: list[str]) -> bool:
        """Asks the compiler, which defines a macro for each feature of this processor."""
        macros = [f"defined(__{flag[2:].upper()}__)" for flag in flags if "=" not in flag]
        probe = f"#if !({' && '.join(macros)})\n#error\n#endif\nint probe;\n"
        return self.can_build(probe, ["-march=native"], [])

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
        candidates = [(["/openmp"], [])] if msvc else [(["-fopenmp"], ["-fopenmp"])]
        if sys.platform == "darwin":
            candidates.append((["-Xpreprocessor", "-fopenmp"], ["-lomp"]))
        if os.environ.get("ENERGY_BALL_OPENMP") != "0":
            for flags in candidates:
                if self.can_build(OPENMP_PROBE, *flags):
                    return flags
        warnings.warn("building without OpenMP: energy-ball will use one thread", stacklevel=1)
        return [], []

    def can_build(self, code: str, compile_flags: list[str], link_flags: list[str]) -> bool:
        with tempfile.TemporaryDirectory() as folder:
            source = Path(folder, "probe.c")
            source.write_text(code)
            try:
                objects = self.compiler.compile([str(source)], folder, extra_postargs=compile_flags)
                library = str(Path(folder, "probe.so"))
                self.compiler.link_shared_object(objects, library, extra_postargs=link_flags)
            except (CompileError, LinkError):
                return False
        return True


if __name__ == "__main__":
    setup(ext_modules=translate(), cmdclass={"build_ext": BuildKernels})
