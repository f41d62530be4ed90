"""The twins beside Storm in sound mode on the hand-coded model, and solving alone."""

import importlib.util
import json
import subprocess
import sys
from pathlib import Path

import twins
from measure import Bench, encloses, heading, mean, require, row, run, skipped, verdict

HERE = Path(__file__).resolve().parent
TWINS = ("virus 4 4", "rover 5 4", "budding 600")
MISSING = "this Python has no stormpy"


def twin(bench: Bench, name: str) -> Path:
    """Writes a twin such as "virus 4 4", and gives its folder."""
    family, *sizes = name.split()
    return twins.write(family, [int(size) for size in sizes], bench.scratch / name.replace(" ", "-"))


def whole_job(bench: Bench) -> None:
    title = "The twins, against Storm"
    if not importlib.util.find_spec("stormpy"):
        return skipped(title, MISSING)
    heading(
        title, "twin", "states", "Storm all, s", "ours all, s", "Storm build", "ours build", "Storm, MB", "ours, MB"
    )
    ratios: list[tuple[float, float, float]] = []
    idle = 0
    for name in filter(bench.wants, TWINS):
        with bench.row(name):
            folder = twin(bench, name)
            ours = bench.timed(folder / "model.big", folder / "props.pctl")
            finished = run([sys.executable, HERE / "storm_twin.py", folder])
            require(finished.status == 0, f"Storm ended with status {finished.status}: {finished.stderr[-200:]}")
            storm = json.loads(finished.stdout.splitlines()[-1])
            require(ours.size == (storm["states"], storm["transitions"]), f"the sizes differ: {ours.size}, {storm}")
            for key, value in storm["results"].items():
                require(encloses(ours.results[key], value), f"{key}: {ours.results[key]['value']}, Storm {value}")
            build, peak, idle = storm["seconds"]["build"], storm["peak_megabytes"], storm["idle_megabytes"]
            whole = build + storm["seconds"]["check"]
            ratios.append((ours.wall / whole, ours.build / build, ours.megabytes / peak))
            row(name, storm["states"], whole, ours.wall, build, ours.build, peak, ours.megabytes)
    if ratios:
        targets = {"Whole job": 0.25, "Building": 0.35, "Peak memory": 0.25}
        for (what, most), each in zip(targets.items(), zip(*ratios)):
            verdict(f"{what}, ours over Storm's, geometric mean", mean(each), at_most=most)
        print(f"\nStorm's times leave out starting Python. Its memory includes {idle} MB in use before it builds.")


def solving(bench: Bench) -> None:
    if not importlib.util.find_spec("stormpy"):
        return skipped("Solving alone, against Storm", MISSING)
    print("\n## Solving alone, against Storm\n", flush=True)
    command = [sys.executable, str(HERE / "solving.py"), *bench.solving_options]
    bench.failures += subprocess.run(command, check=False).returncode != 0
