"""Time the packages beside their peers, check that both agree, and print the ratios."""

import argparse
import os
import platform
import re
import subprocess
import sys
from collections.abc import Iterable, Iterator
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from typing import NamedTuple

import numpy as np
import spectral_accuracy
from batch_jobs import BATCHES
from busy import BUSY_JOBS, LIMIT
from footprint import LIMITS
from job import Peer
from jobs import HEADLINE, JOBS, OTHER_SHAPES, SCRIPTS, SMALL_TESTS, YARDSTICKS
from responsiveness import LONG_CALLS
from screen_jobs import RANKS, SCREENS
from short_jobs import SHORT
from timing import Timing, run_python, time_ours, time_peer

from energy_py import __version__
from energy_py._runtime.dispatch import available

DOCS = Path(__file__).parent.parent / "docs"
WORST_ROWS, WORST_STEPS = 15, 6
PEER_HEADER = ["Job", "Peer", "Peer's time", "Our time", "Times faster"]
MEMORY_TITLE = "Peak memory of the whole process"
PEER_TABLES = {
    "The main jobs": HEADLINE,
    "Small tests": SMALL_TESTS,
    "Single columns, PERMANOVA and shared samples": SHORT,
    "Screens with covariates": RANKS,
    "Small samples, and many groups": SCRIPTS,
    "Many small problems, and very wide ones": BATCHES,
    "Many columns, and distance matrices": SCREENS,
    "Other shapes": OTHER_SHAPES,
}


class Row(NamedTuple):
    job: str
    peer: Peer
    ours: Timing
    theirs: Timing

    @property
    def ratio(self) -> float:
        return self.theirs.seconds / self.ours.seconds

    @property
    def cells(self) -> list[str]:
        ratio = times(self.ratio) if self.agrees else "**results differ**"
        spent = duration(self.theirs.seconds), duration(self.ours.seconds)
        return [JOBS[self.job].title, self.peer.name, *spent, ratio]

    @property
    def agrees(self) -> bool:
        a, b = self.ours.value, self.theirs.value
        return not self.peer.same_result or (len(a) == len(b) and np.allclose(a, b, 1e-6, 0))


def duration(seconds: float) -> str:
    if seconds < 0.0009995:
        return f"{seconds * 1e6:.3g} \N{MICRO SIGN}s"
    return f"{seconds * 1000:.3g} ms" if seconds < 0.9995 else f"{seconds:.3g} s"


def times(ratio: float) -> str:
    return f"{ratio:,.0f}x" if ratio >= 20 else f"{ratio:.1f}x" if ratio >= 1 else f"{ratio:.2g}x"


class Report:
    """Markdown, printed as it is made."""

    def __init__(self) -> None:
        self.lines: list[str] = []

    def write(self, *lines: str) -> None:
        self.lines += lines
        print(*lines, sep="\n", flush=True)

    def table(self, title: str, header: list[str], rows: Iterable[list[str]], *notes: str) -> None:
        self.write(f"### {title}", "", *(f"{note}\n" for note in notes))
        self.write(f"| {' | '.join(header)} |", "|---" * len(header) + "|")
        for row in rows:
            self.write(f"| {' | '.join(row)} |")
        self.write("")


def machine() -> str:
    cpuinfo = Path("/proc/cpuinfo")
    found = cpuinfo.exists() and re.search(r"model name\s*: (.*)", cpuinfo.read_text("utf-8"))
    packages = []
    for name in ("numpy", "scipy", "dcor", "dist-corr", "scikit-bio", "Ball", "fastcluster"):
        try:
            packages.append(f"{name} {version(name)}")
        except PackageNotFoundError:
            packages.append(f"no {name}")
    return (
        f"Version {__version__}, on {found[1] if found else platform.processor()}, "
        f"{os.cpu_count()} cores, {available()[-1]}; "
        f"Python {platform.python_version()}, {', '.join(packages)}."
    )


def against_peers(names: Iterable[str], rows: list[Row], for_users: bool) -> Iterator[list[str]]:
    """Users are shown only other people's software, and no targets."""
    for name in names:
        peers = [peer for peer in JOBS[name].peers if not (for_users and peer.is_ours)]
        ours = time_ours(name) if peers else None
        for peer in peers:
            if (theirs := time_peer(name, peer)) is None:
                print(f"({name}: {peer.name} is not installed, or crashed)", file=sys.stderr)
                continue
            ours = min(ours, time_ours(name))  # before and after, as the machine's speed drifts
            rows.append(row := Row(name, peer, ours, theirs))
            goal = peer.at_least
            target = "" if goal is None else f"{goal:.3g}x" + " **missed**" * (row.ratio < goal)
            yield row.cells + [target] * (not for_users)


def fastest_peers(rows: list[Row]) -> list[Row]:
    slowest_first = sorted(rows, key=lambda row: -row.theirs.seconds)
    best = {row.job: row for row in slowest_first}
    return [best[name] for name in HEADLINE if name in best]


def builds_and_threads(rows: list[Row]) -> Iterator[list[str]]:
    for row in fastest_peers(rows):
        builds = [time_ours(row.job, ENERGY_BALL_ISA=name).seconds for name in available()[-2::-1]]
        one, two = (time_ours(row.job, OMP_NUM_THREADS=count).seconds for count in "12")
        ratios = [times(row.theirs.seconds / seconds) for seconds in (row.ours.seconds, *builds)]
        yield [JOBS[row.job].title, *ratios, f"{one / two:.2f}x"]


def peak_memory() -> Iterator[list[str]]:
    for name, n, _ in LIMITS:
        run = run_python("footprint.py", name, str(n))
        yield [name, f"{n:,}", duration(run["seconds"]), f"{run['peak']:.0f} MB"]


def footprints() -> Iterator[list[str]]:
    for name, n, limit in LIMITS:
        large, small = (run_python("footprint.py", name, str(rows)) for rows in (n, n // 10))
        added = [f"{max(run['peak'] - run['idle'], 0):.0f}" for run in (small, large)]
        yield [
            name,
            f"{n:,}",
            duration(large["seconds"]),
            f"{large['peak']:.0f} MB",
            f"{limit} MB" + (" **missed**" if large["peak"] > limit else ""),
            times(large["seconds"] / small["seconds"]),
            f"{added[0]} to {added[1]} MB",
        ]


def busy_cores() -> Iterator[list[str]]:
    for name in BUSY_JOBS:
        one, default = run_python("busy.py", name)
        limit = f"{LIMIT}x" + (" **missed**" if default > LIMIT * one else "")
        yield [name, duration(one), duration(default), f"{default / one:.2f}x", limit]


def waits() -> Iterator[list[str]]:
    code = "import time, numpy; t = time.perf_counter(); import energy_py, ball_py; "
    command = [sys.executable, "-c", code + "print(time.perf_counter() - t)"]
    cached = os.environ | {"PYTHONDONTWRITEBYTECODE": ""}  # as after pip install
    seconds = min(float(subprocess.check_output(command, env=cached)) for _ in range(5))
    yield ["importing both packages after NumPy", duration(seconds), "100 ms"]
    for name in LONG_CALLS:
        yield [name, duration(run_python("responsiveness.py", name)), "1 s"]


def sweep_tables(report: Report) -> None:
    against_r, steps = run_python("sweep.py", "--json")
    slower = sum(ours > theirs for *_, ours, theirs in against_r)
    worst = {}
    for name, form, n, ours, theirs in sorted(against_r, key=lambda row: row[4] / row[3]):
        cells = [f"`{name}`", form, f"{n:,}", duration(theirs), duration(ours)]
        worst.setdefault(name.partition(",")[0], [*cells, f"{theirs / ours:.2f}x"])
    report.table(
        f"The sweep: the worst functions ({slower} of {len(against_r)} rows are slower than R)",
        ["Call", "Input", "n", "R's time", "Our time", "Ratio"],
        list(worst.values())[:WORST_ROWS],
    )
    steps.sort(key=lambda row: -abs(np.log(row[4] / row[3])))
    report.table(
        f"The sweep: the largest of {len(steps)} steps from n to n + 1",
        ["Call", "Input", "n", "Time at n", "At n + 1"],
        ([f"`{a}`", b, f"{n:,}", *map(duration, both)] for a, b, n, *both in steps[:WORST_STEPS]),
    )


def draw(rows: list[Row]) -> None:
    from matplotlib import pyplot

    rows = fastest_peers(rows)[::-1]
    figure, ax = pyplot.subplots(figsize=(9.5, 6), layout="constrained")
    names = [
        f"{JOBS[row.job].title.replace('`', '')} ({row.peer.name.split(' (')[0]})" for row in rows
    ]
    ax.barh(names, [row.ratio for row in rows], color="#4477aa")
    for place, row in enumerate(rows):
        ax.text(1.1 * row.ratio, place, times(row.ratio), va="center")
    ax.set(xscale="log", xlabel="times faster than the peer")
    ax.set_xlim(1, 3 * max(row.ratio for row in rows))
    ax.tick_params(axis="y", labelsize=8)
    figure.savefig(DOCS / "images" / "performance.png", dpi=100)


def put_in_docs(title: str, header: list[str], rows: Iterable[list[str]]) -> None:
    """Replace one table of the page. Each says where it was measured."""
    report = Report()
    report.table(title, header, rows, machine())
    page = DOCS / "performance.md"
    section = re.compile(rf"^### {re.escape(title)}\n.*?(?=^### |\Z)", re.DOTALL | re.MULTILINE)
    text = section.sub(lambda _: "\n".join(report.lines) + "\n", page.read_text("utf-8"))
    page.write_text(text.rstrip() + "\n", "utf-8")


def write_docs(rows: list[Row], only: list[str]) -> None:
    """Measure all the tables, or `only` those that hold these jobs."""
    for title, jobs in PEER_TABLES.items():
        if not only or jobs.keys() & only:
            put_in_docs(title, PEER_HEADER, against_peers(jobs, rows, for_users=True))
    if not only:
        put_in_docs(MEMORY_TITLE, ["Job", "Rows", "Time", "Peak"], peak_memory())
    if fastest_peers(rows):
        draw(rows)


def check_targets(report: Report, rows: list[Row], only: list[str]) -> None:
    tables = {"Jobs": only} if only else PEER_TABLES | {"Beside our own functions": YARDSTICKS}
    for title, jobs in tables.items():
        report.table(title, [*PEER_HEADER, "Target"], against_peers(jobs, rows, for_users=False))
    if only:
        return
    title = f"Spectral p-values over those of {spectral_accuracy.PERMUTATIONS:,} permutations"
    report.table(title, spectral_accuracy.HEADER, spectral_accuracy.rows())
    sweep_tables(report)
    header = ["Job", *available()[::-1], "Two threads against one"]
    report.table("Ratio to the peer by build, and threads", header, builds_and_threads(rows))
    small = ([str(p), f"{run_python('footprint.py', 'small', str(p)):.1f}"] for p in (1, 5))
    report.table("`dcor` at n = 30 (target: under 30)", ["Columns", "Microseconds"], small)
    header = ["Job", "n", "Time", "Peak", "Limit", "Time from n/10", "Memory added, n/10 to n"]
    report.table("Peak memory of the whole process, and growth", header, footprints())
    header = ["Job", "One thread each", "Default threads", "Ratio", "Limit"]
    report.table("As many processes as cores", header, busy_cores())
    report.table("Import, and the longest wait for Ctrl-C", ["Wait", "Time", "Limit"], waits())


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("jobs", nargs="*", help=f"only these of: {', '.join(JOBS)}")
    parser.add_argument(
        "--write-docs", action="store_true", help="rewrite the jobs' tables in docs/performance.md"
    )
    options = parser.parse_args()
    if set(options.jobs) - set(JOBS):
        parser.error("name known jobs, or none")
    rows: list[Row] = []
    if options.write_docs:
        write_docs(rows, options.jobs)
    else:
        report = Report()
        report.write(machine(), "")
        check_targets(report, rows, options.jobs)
    return 0 if all(row.agrees for row in rows) else 1


if __name__ == "__main__":
    sys.exit(main())
