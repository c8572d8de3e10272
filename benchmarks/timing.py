"""Time one side of one job, always in a process of its own: peers can crash or leave threads."""

import contextlib
import functools
import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from job import Peer, module
from jobs import JOBS, LOOP_STRIDE

import energy_py as energy
from energy_py._runtime.dispatch import instruction_set

# Every side gets the best of at least this many calls, and more until this many seconds are spent.
FEWEST_CALLS = 3
SECONDS = 1.5
# It corrupts its heap, so it gets one call a process, and further tries when that crashes.
FRAGILE_PEER = "PyPI Ball"
# A small job is timed in loops of this length, and a call to R that takes this long only once.
LOOP_SECONDS = 0.02
R_PATIENCE = 5
# Where `make bench` builds the releases, each in a folder named for its commit.
RELEASES = Path(__file__).parent.parent / "build" / "releases"

# The best of three loops, each long enough to time; a call beyond `patience` is made only once.
R_TIMER = """
best_time <- function(call, seconds, patience = Inf) {
  best <- Inf; calls <- 1; loops <- 0
  while (loops < 3 && !(is.finite(best) && best > patience)) {
    start <- as.numeric(Sys.time())
    for (k in seq_len(calls)) call()
    spent <- as.numeric(Sys.time()) - start
    best <- min(best, spent / calls)
    if (spent < seconds) calls <- 2 * calls else loops <- loops + 1
  }
  best
}
"""
R_SCRIPT = """
suppressMessages(library({package}))
{timer}
{loads}
{setup}
call <- function() {call}
if ({looped}) {{
  seconds <- min(replicate(10, best_time(call, {loop_seconds})))
  set.seed(1); value <- call()
}} else {{
  seconds <- best_time(function() {{ set.seed(1); value <<- call() }}, 0, {patience})
}}
cat(sprintf("%.17g", c(seconds, value)))
"""


class Timing(NamedTuple):
    seconds: float
    value: list[float]


def best_time(call: Callable[[], Any], once: bool = False) -> tuple[float, Any]:
    times: list[float] = []
    while not times or (not once and (len(times) < FEWEST_CALLS or sum(times) < SECONDS)):
        result = None  # or the last result's memory would stay in use
        start = time.perf_counter()
        result = call()
        times.append(time.perf_counter() - start)
    return min(times), result


def looped(call: Callable[[], Any]) -> tuple[float, Any]:
    """As `best_time`, for a call too short to time by itself."""
    count = max(1, int(LOOP_SECONDS / best_time(call, once=True)[0]), 20)

    def loop() -> None:
        for _ in range(count):
            call()

    return best_time(loop)[0] / count, call()


def r_reader(arrays: dict[str, np.ndarray], folder: str) -> str:
    """Write the arrays there; return the R code that reads them."""
    lines = []
    for name, array in arrays.items():
        array.T.astype(float).tofile(Path(folder, name))
        read = f'readBin("{name}", "double", {array.size})'
        lines.append(f"{name} <- " + (f"matrix({read}, {len(array)})" if array.ndim > 1 else read))
    return "\n".join(lines)


def run_python(script: str, *arguments: str, **environment: str) -> Any:
    """What a script of this folder prints last, as JSON."""
    command = [sys.executable, str(Path(__file__).with_name(script)), *arguments]
    done = subprocess.run(
        command, capture_output=True, encoding="utf-8", env=os.environ | environment
    )
    if done.returncode:
        raise RuntimeError(f"{script} {' '.join(arguments)} failed:\n{done.stderr[-2000:]}")
    return json.loads(done.stdout.splitlines()[-1])


def time_ours(job: str, **environment: str) -> Timing:
    return Timing(*run_python("timing.py", job, "ours", **environment))


@functools.cache
def has_r_package(name: str) -> bool:
    check = ["Rscript", "-e", f"library({name})"]
    return (
        bool(shutil.which("Rscript")) and not subprocess.run(check, capture_output=True).returncode
    )


def time_fragile_peer(job: str) -> Timing | None:
    timings = []
    for _ in range(3 * FEWEST_CALLS):
        with contextlib.suppress(RuntimeError):
            if (result := run_python("timing.py", job, FRAGILE_PEER)) is None:
                return None
            timings.append(Timing(*result))
        if len(timings) == FEWEST_CALLS:
            break
    return min(timings, default=None)


def time_peer(job: str, peer: Peer) -> Timing | None:
    """None if the peer is not installed, or always crashes."""
    if peer.name == FRAGILE_PEER:
        return time_fragile_peer(job)
    if peer.call is None:
        # Naming our instruction set makes a release that was built without it fail, not lose.
        release = {"PYTHONPATH": str(RELEASES / peer.name), "ENERGY_BALL_ISA": instruction_set}
        return time_ours(job, **release) if (RELEASES / peer.name).exists() else None
    if peer.r_package is None:
        result = run_python("timing.py", job, peer.name)
        return result and Timing(*result)
    if not has_r_package(peer.r_package):
        return None
    with tempfile.TemporaryDirectory() as folder:
        script = R_SCRIPT.format(
            package=peer.r_package, timer=R_TIMER, loads=r_reader(JOBS[job].inputs(), folder),
            setup=peer.setup, call=peer.call, looped=str(JOBS[job].small).upper(),
            loop_seconds=LOOP_SECONDS, patience=R_PATIENCE,
        )  # fmt: skip
        Path(folder, "job.R").write_text(script, "utf-8")
        printed = subprocess.check_output(["Rscript", "job.R"], cwd=folder, encoding="utf-8")
    seconds, *value = map(float, printed.split())
    return Timing(seconds, value)


def measure(name: str, side: str) -> Timing | None:
    job = JOBS[name]
    inputs = job.inputs()
    if side == "ours":
        call = functools.partial(job.ours, **job.prepare(inputs))
        seconds, value = looped(call) if job.small else best_time(call)
        if job.small:  # a loop draws from the global stream, as scripts do
            energy.set_seed(1)
            value = call()
        return Timing(seconds, np.ravel(value).tolist())
    (peer,) = (peer for peer in job.peers if peer.name == side)
    call = functools.partial(peer.call, **inputs)
    try:
        if "dcor" in side or side == "scoringrules":
            call()  # compiles its JIT
        if side == FRAGILE_PEER:
            module("Ball")  # its one call must not pay for the import
        seconds, result = looped(call) if job.small else best_time(call, side == FRAGILE_PEER)
    except ImportError:
        return None
    scale = LOOP_STRIDE if side.startswith("loop") else 1
    return Timing(seconds * scale, np.ravel(peer.value(result, **inputs)).tolist())


if __name__ == "__main__":
    print("\n" + json.dumps(measure(*sys.argv[1:])), flush=True)
    os._exit(0)  # PyPI's Ball can abort while Python shuts down
