"""Runs programs, measures them, and prints the tables of compare.py."""

import json
import math
import os
import re
import resource
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parent.parent
# These case studies have too many states to build.
SIMULATED = {"budding-proteins", "collection-tree", "virus-topology"}

Json = dict[str, Any]
Command = Sequence[str | int | Path]


class Failure(Exception):
    """A program failed, or two answers differ. The row has no figures."""


@dataclass(frozen=True)
class Finished:
    status: int
    stdout: str
    stderr: str
    wall: float
    cpu: float
    megabytes: float


def run(command: Command, cpu_limit: int | None = None) -> Finished:
    """Runs a program to its end, or until it has used `cpu_limit` seconds of CPU time."""
    with tempfile.TemporaryFile("w+") as stdout, tempfile.TemporaryFile("w+") as stderr:
        started = time.perf_counter()
        process = subprocess.Popen([str(word) for word in command], stdout=stdout, stderr=stderr)
        if cpu_limit is not None:
            resource.prlimit(process.pid, resource.RLIMIT_CPU, (cpu_limit, cpu_limit))
        _, status, usage = os.wait4(process.pid, 0)
        wall = time.perf_counter() - started
        process.returncode = os.waitstatus_to_exitcode(status)
        stdout.seek(0)
        stderr.seek(0)
        cpu = usage.ru_utime + usage.ru_stime
        return Finished(process.returncode, stdout.read(), stderr.read(), wall, cpu, usage.ru_maxrss / 1024)


@dataclass(frozen=True)
class Checked:
    """One run of bigcheck: its JSON, and what it cost."""

    model: Json
    results: dict[str, Json]
    build: float
    wall: float
    megabytes: float
    # Those of all random runs together.
    steps: int

    @property
    def size(self) -> tuple[int, int]:
        return self.model["states"], self.model["transitions"]


@dataclass
class Bench:
    """What every section needs: the binary, the options, and a count of the rows that failed."""

    binary: Path
    scratch: Path
    only: str = ""
    folders: list[Path] = field(default_factory=list)
    large: list[Path] = field(default_factory=list)
    release: Path | None = None
    solving_options: list[str] = field(default_factory=list)
    peer_timeout: int = 300
    peer_jobs: int = 1
    failures: int = 0

    def wants(self, name: str) -> bool:
        return re.search(self.only, name) is not None

    def check(self, *arguments: str | int | Path) -> Checked:
        return _checked(run([self.binary, *arguments, "--json"]))

    def timed(self, *arguments: str | int | Path) -> Checked:
        """The run of median wall time among up to nine, stopping once they have taken three seconds."""
        runs = [self.check(*arguments)]
        while len(runs) < 9 and sum(each.wall for each in runs) < 3:
            runs.append(self.check(*arguments))
        return sorted(runs, key=lambda each: each.wall)[len(runs) // 2]

    def peak_megabytes(self, *arguments: str | int | Path) -> float:
        """A child's peak starts at its parent's size. GNU time is a far smaller parent than Python."""
        if not (gnu_time := shutil.which("time")):
            return self.check(*arguments).megabytes
        report = self.scratch / "peak"
        _checked(run([gnu_time, "-q", "-f", "%M", "-o", report, self.binary, *arguments, "--json"]))
        return int(report.read_text()) / 1024

    @contextmanager
    def row(self, name: str) -> Iterator[None]:
        try:
            yield
        except Failure as failure:
            self.failures += 1
            row(name, f"FAILED: {failure}")


def _checked(finished: Finished) -> Checked:
    # Statuses 1 and 3 are answers: false and unknown.
    if finished.status not in (0, 1, 3):
        raise Failure(f"bigcheck ended with status {finished.status}: {' '.join(finished.stderr.split())[:200]}")
    (first,) = json.loads(finished.stdout)["runs"]
    results = {result["name"]: result for result in first["results"]}
    steps = first.get("simulation", {}).get("steps", 0)
    return Checked(first["model"], results, first["seconds"]["build"], finished.wall, finished.megabytes, steps)


def require(condition: bool, otherwise: str) -> None:
    if not condition:
        raise Failure(otherwise)


def encloses(result: Json, value: float, tolerance: float = 2e-6) -> bool:
    """Whether bigcheck's bounds hold a value that is itself known to a relative `tolerance`."""
    slack = 0 if math.isinf(value) else tolerance * abs(value) + 1e-15
    return float(result["lower"]) - slack <= value <= float(result["upper"]) + slack


def heading(title: str, *columns: str) -> None:
    print(f"\n## {title}\n")
    row(*columns)
    row("---", *["---:"] * (len(columns) - 1))


def row(*cells: str | float) -> None:
    texts = [figure(cell) for cell in cells]
    print(f"| {texts[0]:34} | {' | '.join(f'{text:>12}' for text in texts[1:])} |", flush=True)


def figure(cell: str | float) -> str:
    if isinstance(cell, str):
        return cell
    return f"{cell:,.0f}" if isinstance(cell, int) or cell >= 100 else f"{cell:.3g}"


def mean(ratios: Sequence[float]) -> float:
    return statistics.geometric_mean(ratios)


def verdict(what: str, value: float, *, at_least: float = 0, at_most: float = math.inf) -> None:
    target = f"at least {at_least:g}" if at_least else f"at most {at_most:g}"
    print(f"\n{what}: {figure(value)} (target: {target}; {'met' if at_least <= value <= at_most else 'MISSED'})")


def skipped(title: str, reason: str) -> None:
    print(f"\n## {title}\n\nSkipped: {reason}.")


def progress(text: str) -> None:
    print(text, file=sys.stderr, flush=True)
