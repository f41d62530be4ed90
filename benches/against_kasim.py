"""Simulating crowds on one thread, beside KaSim on the same rules in Kappa."""

import importlib.util
import json
import math
import statistics
import sys
from pathlib import Path

import crowds
from measure import Bench, heading, mean, require, row, run, skipped, verdict

HERE = Path(__file__).resolve().parent
# The agents times the length of a run, which makes 0.5 to 0.9 million steps.
AGENT_TIME = {"epidemic": 1_000_000, "binding": 1_000_000, "polymers": 500_000}
SIZES = (1000, 100_000)
SAMPLES = 100


def write(bench: Bench, family: str, agents: int) -> Path:
    folder = bench.scratch / f"{family}-{agents}"
    folder.mkdir(exist_ok=True)
    (folder / "model.big").write_text(crowds.FAMILIES[family](agents))
    (folder / "model.ka").write_text(crowds.KAPPA[family](agents))
    return folder


def simulating(bench: Bench) -> None:
    title = "Simulating crowds, against KaSim"
    if not importlib.util.find_spec("kappy"):
        return skipped(title, "this Python has no kappy")
    heading(title, "model", "KaSim's steps", "KaSim, s", "ours, s", "ours, MB", "speed-up")
    ratios: list[float] = []
    for family, agents in ((family, agents) for family in AGENT_TIME for agents in SIZES):
        if not bench.wants(name := f"{family} {agents}"):
            continue
        with bench.row(name):
            folder, end = write(bench, family, agents), AGENT_TIME[family] // agents
            twin = run([sys.executable, HERE / "kappa_twin.py", folder, end, SAMPLES])
            require(twin.status == 0, f"KaSim ended with status {twin.status}: {twin.stderr[-200:]}")
            kasim = json.loads(twin.stdout)
            options = ("--time", end, "--every", str(end / SAMPLES), "--count", "watched", "--threads", 1)
            ours = run([bench.binary, "simulate", folder / "model.big", *options])
            require(ours.status == 0, f"bigcheck ended with status {ours.status}: {ours.stderr[-200:]}")
            watched = statistics.fmean(float(line.split(",")[1]) for line in ours.stdout.splitlines()[1:])
            # A count strays by less than the root of the number of agents, and forgets its past in about a unit of time.
            slack = 7 * math.sqrt(agents / min(end, SAMPLES))
            require(abs(watched - kasim["mean"]) <= slack, f"the mean count is {watched}, KaSim's {kasim['mean']}")
            ratios.append(kasim["seconds"] / ours.cpu)
            row(name, kasim["events"], kasim["seconds"], ours.cpu, ours.megabytes, ratios[-1])
    if ratios:
        verdict("Speed-up, geometric mean", mean(ratios), at_least=3)
        verdict("The least speed-up", min(ratios), at_least=1)
        print("\nThese are CPU seconds, reading the model included.")
