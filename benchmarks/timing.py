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
from jobs import JOBS, LOOP_STRIDE, Peer, module

# Every side gets the best of at least this many calls, and more until this many seconds are spent.
FEWEST_CALLS = 3
SECONDS = 1.5
# It corrupts its heap, so it gets one call a process, and further tries when that crashes.
FRAGILE_PEER = "PyPI Ball"

R_SCRIPT = """
suppressMessages(library({package}))
{loads}
{setup}
times <- c()
while (length(times) < {calls} || sum(times) < {seconds}) {{
  set.seed(1)
  times <- c(times, system.time(value <- {call})[["elapsed"]])
}}
cat(sprintf("%.17g", c(min(times), value)))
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


def run_python(script: str, *arguments: str, **environment: str) -> Any:
    """What a script of this folder prints last, as JSON."""
    command = [sys.executable, str(Path(__file__).with_name(script)), *arguments]
    done = subprocess.run(command, capture_output=True, text=True, env=os.environ | environment)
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
    if peer.r_package is None:
        result = run_python("timing.py", job, peer.name)
        return result and Timing(*result)
    if not has_r_package(peer.r_package):
        return None
    with tempfile.TemporaryDirectory() as folder:
        loads = []
        for name, array in JOBS[job].inputs().items():
            array.T.tofile(Path(folder, name))
            read = f'readBin("{name}", "double", {array.size})'
            loads.append(
                f"{name} <- " + (f"matrix({read}, {len(array)})" if array.ndim > 1 else read)
            )
        script = R_SCRIPT.format(
            package=peer.r_package, loads="\n".join(loads), setup=peer.setup, call=peer.call,
            calls=FEWEST_CALLS, seconds=SECONDS,
        )  # fmt: skip
        Path(folder, "job.R").write_text(script)
        printed = subprocess.check_output(["Rscript", "job.R"], cwd=folder, text=True)
    seconds, *value = map(float, printed.split())
    return Timing(seconds, value)


def measure(name: str, side: str) -> Timing | None:
    job = JOBS[name]
    inputs = job.inputs()
    if side == "ours":
        seconds, value = best_time(functools.partial(job.ours, **job.prepare(inputs)))
        return Timing(seconds, np.ravel(value).tolist())
    (peer,) = (peer for peer in job.peers if peer.name == side)
    call = functools.partial(peer.call, **inputs)
    try:
        if "dcor" in side:
            call()  # compiles its JIT
        if side == FRAGILE_PEER:
            module("Ball")  # its one call must not pay for the import
        seconds, result = best_time(call, once=side == FRAGILE_PEER)
    except ImportError:
        return None
    scale = LOOP_STRIDE if side.startswith("loop") else 1
    return Timing(seconds * scale, np.ravel(peer.value(result, **inputs)).tolist())


if __name__ == "__main__":
    print("\n" + json.dumps(measure(*sys.argv[1:])), flush=True)
    os._exit(0)  # PyPI's Ball can abort while Python shuts down
