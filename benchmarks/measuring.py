"""Timing, peak memory and the table of results."""

import os
import platform
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from pathlib import Path

BIOMETRIC = [str(Path(sys.executable).with_name("biometric"))]
# A child inherits the peak memory of the process that forks it, so a fresh small one does that.
_PEAK = (
    "import resource, subprocess, sys; code = subprocess.call(sys.argv[1:], stdout=subprocess.DEVNULL);"
    "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss); sys.exit(code > 1)"
)


def seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def interleaved(
    works: Sequence[Callable[[int], object]], turns: int, summary: Callable[[list[float]], float] = statistics.median
) -> list[float]:
    """Seconds for each, taken in turn so that a busy moment hits all alike. Each is given its turn's number."""
    times: list[list[float]] = [[] for _ in works]
    for turn in range(turns + 1):
        for taken, work in zip(times, works):
            start = time.perf_counter()
            work(turn)
            taken.append(time.perf_counter() - start)
    return [summary(taken[1:]) for taken in times]


def peak_mib(command: Sequence[object]) -> float:
    done = subprocess.run([sys.executable, "-c", _PEAK, *map(str, command)], check=True, stdout=subprocess.PIPE)
    return int(done.stdout) / (1024**2 if sys.platform == "darwin" else 1024)


def machine() -> str:
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    name = next((line.split(": ")[1] for line in lines if line.startswith("model name")), platform.processor())
    return f"{name}, {os.cpu_count()} cores, {platform.system()}, Python {platform.python_version()}"


def show(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)
