"""Whether a step costs only its change, on the shapes of crowds.py, and the speed of building beside the first release."""

import dataclasses
import re
from collections.abc import Callable
from pathlib import Path

import crowds
from measure import Bench, Checked, heading, mean, require, row, skipped, verdict

SMALL, LARGE = 3_000, 30_000
# A model that the release builds sooner measures little but the start of the process.
LEAST_SECONDS = 0.1

Family = Callable[[int], str]


def in_compartments(family: Family) -> Family:
    """The same model, two compartments deep and beside an empty one."""

    def model(size: int) -> str:
        inside = r"big start = Tissue.(Vesicle.(\1) | Vesicle.1);"
        return "ctrl Tissue = 0; ctrl Vesicle = 0;\n" + re.sub(r"big start = (.*);", inside, family(size))

    return model


def nested_binding(size: int) -> str:
    """Each molecule has its binding site in a domain, beside another domain."""
    model = re.sub(r"([AB])\.(Free|Bond\{e\})", r"\1.(Domain.\2 | Domain.Tag)", crowds.binding(size))
    return "ctrl Domain = 0; atomic ctrl Tag = 0;\n" + model


def nested_rounds(size: int) -> str:
    """What changes in each room lies in a cupboard."""
    return "ctrl Cupboard = 0;\n" + re.sub(r"\.(Dirty|Clean)", r".Cupboard.\1", crowds.rounds(size))


# Each has its number of states for a size.
FLAT: dict[str, tuple[Family, Callable[[int], int]]] = {
    "binding": (crowds.binding, lambda n: n + 1),
    "dimers": (crowds.dimers, lambda n: n // 2 + 1),
    "ground-rules": (crowds.ground_rules, lambda n: n + 1),
    "rounds": (crowds.rounds, lambda n: n + 1),
}
PER_TRANSITION = {
    **FLAT,
    **{f"{name} in compartments": (in_compartments(family), states) for name, (family, states) in FLAT.items()},
    "binding, nested": (nested_binding, FLAT["binding"][1]),
    "rounds, nested": (nested_rounds, FLAT["rounds"][1]),
}
IN_ALL: dict[str, tuple[Family, Callable[[int], int]]] = {
    "ring": (crowds.ring, lambda n: n // 2 + 1),
    "settling": (crowds.settling, lambda _: 1),
}


def build(bench: Bench, text: str, states: int) -> Checked:
    """On one thread. The number of states is known in closed form."""
    path = bench.scratch / "shape.big"
    path.write_text(text)
    built = bench.timed(path, "--threads", 1, "--timeout", 120)
    require(built.model["complete"] and built.size[0] == states, f"{built.size[0]:,} states in place of {states:,}")
    return built


def growth(bench: Bench) -> None:
    for families, per_transition, most in ((PER_TRANSITION, True, 2), (IN_ALL, False, 15)):
        what = "time per transition" if per_transition else "time"
        heading(f"Ten times the size: {what}", "model", f"{SMALL:,}, s", f"{LARGE:,}, s", "ratio")
        ratios = []
        for name, (family, states) in families.items():
            if bench.wants(name):
                with bench.row(name):
                    small, large = (build(bench, family(size), states(size)) for size in (SMALL, LARGE))
                    more = large.size[1] / small.size[1] if per_transition else 1
                    ratios.append(large.build / small.build / more)
                    row(name, small.build, large.build, ratios[-1])
        if ratios:
            verdict("Ratio, greatest", max(ratios), at_most=most)


def natural(bench: Bench) -> None:
    """Each model beside the one that a modeller would fall back on."""
    heading("Natural models, against the usual way round", "model", "states", "natural, s", "other, s", "ratio")
    people, side, hosts, ratios = 600, 60, 50, []
    triangle = (people + 1) * (people + 2) // 2
    pairs = {
        f"epidemic {people}": [(crowds.epidemic(people), triangle), (crowds.epidemic_counted(people), triangle)],
        f"floor {side}": [(crowds.floor(side), side * (side + 2) // 8), (crowds.floor(side, close=False), side * side)],
    }
    for name, pair in pairs.items():
        if bench.wants(name):
            with bench.row(name):
                first, other = (build(bench, text, states) for text, states in pair)
                ratios.append(first.build / other.build)
                row(name, first.size[0], first.build, other.build, ratios[-1])
    if bench.wants(name := f"clique {hosts}"):
        with bench.row(name):
            row(name, hosts, build(bench, crowds.clique(hosts), hosts).build, "", "")
    if ratios:
        verdict("Ratio, greatest", max(ratios), at_most=2)


def against_release(bench: Bench) -> None:
    title = "Building published models, against the first release"
    if bench.release is None:
        return skipped(title, "give its program with --release, and the models as folders or with --large")
    heading(title, "model", "states", "transitions", "release, s", "now, s", "times faster")
    old, ratios = dataclasses.replace(bench, binary=bench.release), []
    paths: list[Path] = [path for folder in bench.folders for path in sorted(folder.rglob("model.big"))] + bench.large
    for path in paths:
        if bench.wants(name := path.parent.name if path.name == "model.big" else path.stem):
            with bench.row(name):
                before = old.timed(path, "--threads", 1)
                if before.build >= LEAST_SECONDS:
                    now = bench.timed(path, "--threads", 1)
                    require(now.model == before.model, f"{now.model} is not {before.model}")
                    ratios.append(before.build / now.build)
                    row(name, *now.size, before.build, now.build, ratios[-1])
    if ratios:
        verdict("Times faster, geometric mean", mean(ratios), at_least=3)
        verdict("Times faster, least", min(ratios), at_least=3)
