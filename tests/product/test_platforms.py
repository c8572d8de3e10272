"""What Windows and macOS need, as far as it can be tested anywhere."""

import ast
import runpy
from pathlib import Path

import promises
import pytest

ROOT = Path(__file__).parents[2]
FOLDERS = "energy_py", "ball_py", "tests", "docs", "examples", "benchmarks", "tools"
SOURCES = [ROOT / "setup.py", *(path for top in FOLDERS for path in (ROOT / top).rglob("*.py"))]


def test_every_text_file_is_given_an_encoding():
    """ruff checks this too, but only where it can tell that an object is a path."""
    place_of_encoding = {"read_text": 0, "write_text": 1}
    bare = [
        f"{path}:{call.lineno}"
        for path in SOURCES
        for call in ast.walk(ast.parse(path.read_bytes()))
        if isinstance(call, ast.Call)
        and (name := getattr(call.func, "attr", None)) in place_of_encoding
        and len(call.args) + len(call.keywords) <= place_of_encoding[name]
    ]
    assert bare == []


def test_all_that_the_packages_can_print_survives_cp1252():
    """Printouts, messages and help are all made from the strings in the source."""
    for path in [*(ROOT / "energy_py").rglob("*.py"), *(ROOT / "ball_py").rglob("*.py")]:
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.Constant) and isinstance(node.value, str):
                assert node.value.encode("cp1252", "replace").decode("cp1252") == node.value, path


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("name", promises.STORED)
def test_printed_results_are_ascii(name):
    assert repr(promises.STORED[name]()).isascii()


ARM, INTEL, UNIVERSAL = "cffaedfe0c000001", "cffaedfe07000001", "cafebabe00000002"


class Mac:
    """Folders that stand in for a Mac with an ARM processor."""

    def __init__(self, root, monkeypatch):
        self.root = root
        self.candidates = runpy.run_path(str(ROOT / "tools/openmp.py"))["candidates"]
        self.candidates.__globals__.update(
            HOMEBREW_PREFIXES=[root / "opt/homebrew", root / "usr/local"],
            MACPORTS_PREFIX=root / "opt/local",
        )
        monkeypatch.setattr("sys.base_prefix", str(root / "python"))
        monkeypatch.setattr("platform.machine", lambda: "arm64")
        monkeypatch.setenv("CONDA_PREFIX", str(root / "conda"))
        monkeypatch.setenv("HOMEBREW_PREFIX", str(root / "my brew"))
        monkeypatch.delenv("ARCHFLAGS", raising=False)

    def install(self, prefix, kind=ARM, subfolder=""):
        headers, libraries = (self.root / prefix / part / subfolder for part in ("include", "lib"))
        headers.mkdir(parents=True)
        libraries.mkdir(parents=True)
        (headers / "omp.h").touch()
        (libraries / "libomp.dylib").write_bytes(bytes.fromhex(kind))
        return (
            ["-Xpreprocessor", "-fopenmp", f"-I{headers}"],
            [f"-L{libraries}", f"-Wl,-rpath,{libraries}", "-lomp"],
        )

    def found(self):
        """The first two candidates leave the search to the compiler."""
        return list(self.candidates(msvc=False, apple=True))[2:]


@pytest.fixture
def mac(tmp_path, monkeypatch):
    return Mac(tmp_path, monkeypatch)


def test_libomp_is_found_wherever_it_is_installed(mac):
    assert mac.found() == []
    expected = [
        mac.install("python"),
        mac.install("conda"),
        mac.install("my brew/opt/libomp"),
        mac.install("opt/homebrew/opt/libomp"),
        mac.install("usr/local/opt/libomp", UNIVERSAL),
        mac.install("opt/local", subfolder="libomp"),
    ]
    assert mac.found() == expected
    assert len(list(mac.candidates(msvc=False, apple=False))) == 1


def test_a_libomp_for_another_architecture_is_passed_over(mac, monkeypatch):
    arm, intel = mac.install("opt/homebrew/opt/libomp"), mac.install("usr/local/opt/libomp", INTEL)
    assert mac.found() == [arm]
    monkeypatch.setenv("ARCHFLAGS", "-arch x86_64")
    assert mac.found() == [intel]
    monkeypatch.setenv("ARCHFLAGS", "-arch x86_64 -arch arm64")
    assert mac.found() == [arm]


@pytest.mark.parametrize("missing", ["include/omp.h", "lib/libomp.dylib"])
def test_half_a_libomp_is_passed_over(mac, missing):
    mac.install("conda")
    (mac.root / "conda" / missing).unlink()
    assert mac.found() == []
