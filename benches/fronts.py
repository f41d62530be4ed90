#!/usr/bin/env python3
"""Times Pareto fronts against Storm in sound mode, on the same matrices, and prints a Markdown table.

    pip install stormpy==2.0.0 && cargo build --release && python3 benches/fronts.py

Storm builds each matrix, and bigcheck loads it as UMB. Only the checking is timed, in one run, with the product and the
graph analysis. The two fronts are compared first. Storm's precision is absolute, and ours is relative to the front's
largest values. So Storm's rewards are divided by those, which makes its precision nowhere stricter than ours.
"""

import argparse
import json
import re
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path
from typing import Any

import stormpy
from measure import ROOT, Bench, Command, Json, heading, mean, require, row, run, verdict

Front = list[list[float]]


def crossing(size: int) -> str:
    """A boat crosses a square of water to the far corner, and may run aground. All cells form one end component."""
    steps = {"north": ("y", "+"), "east": ("x", "+"), "south": ("y", "-"), "west": ("x", "-")}
    moves = "".join(
        f"  [{pace}] at_sea & {axis}{sign}1>=0 & {axis}{sign}1<={size} -> {risk}*rocks : (sunk'=true)&(x'=0)&(y'=0)"
        f" + (1-{risk}*rocks)*{kept} : ({axis}'={axis}{sign}1) + (1-{risk}*rocks)*(1-{kept}) : (y'=max(y-1,0));\n"
        for pace, risk, kept in (("row", 1, 0.9), ("sail", 4, 0.8))
        for axis, sign in steps.values()
    )
    return f"""mdp
formula at_sea = !sunk & x+y<{2 * size};
formula rocks = max(0, mod(7*x+3*y*y+x*y, 11) - 2) * {0.02 / size};
module boat
  x : [0..{size}]; y : [0..{size}]; sunk : bool;
{moves}  [] !at_sea -> true;
endmodule
rewards "effort" [row] true : 3 + mod(x+2*y, 3); [sail] true : 1; endrewards
label "across" = x+y={2 * size};
"""


def batch(jobs: int) -> str:
    """Jobs run on spot machines, whose price drifts and which may be taken away, or on reserved ones."""
    return f"""mdp
module cloud
  left : [0..{jobs}] init {jobs}; price : [1..12] init 6; progress : [0..5];
  [spot] left>0 & progress<5 -> 1-price/40 : (progress'=progress+1) + price/40 : (progress'=0);
  [reserved] left>0 & progress<5 -> (progress'=progress+1);
  [wait] left>0 & progress<5 -> 0.5 : (price'=max(price-1,1)) + 0.3 : (price'=min(price+1,12)) + 0.2 : true;
  [next] left>0 & progress=5 -> 0.6 : (left'=left-1)&(progress'=0)&(price'=min(price+2,12))
    + 0.4 : (left'=left-1)&(progress'=0)&(price'=max(price-1,1));
  [] left=0 -> true;
endmodule
rewards "money" [spot] true : price * (1 + mod(left, 5)) / 10; [reserved] true : 6; endrewards
rewards "hours" [spot] true : 1; [reserved] true : 1; [wait] true : 2; endrewards
label "done" = left=0;
"""


def server(places: int) -> str:
    """A server with a queue chooses its speed in each step."""
    serve = "".join(
        f"  [speed{speed}] true -> {rate}*(1-load) : (queue'=max(queue-1,0)) + (1-{rate})*load : (queue'=min(queue+1,{places}))"
        f" + 0.95-{rate}*(1-load)-(1-{rate})*load : (heat'=max(0,min(9,heat+{speed - 1}))) + 0.05 : (phase'=mod(phase+1,4));\n"
        for speed, rate in enumerate((0.2, 0.5, 0.8))
    )
    return f"""mdp
formula load = 0.25 + 0.15*phase;
module server
  queue : [0..{places}] init {places // 2}; heat : [0..9]; phase : [0..3];
{serve}endmodule
rewards "power" [speed1] true : 1 + heat/10; [speed2] true : 3 + heat/4; endrewards
rewards "waiting" true : max(0, queue - {places // 2 - 10}); endrewards
"""


def election(size: int) -> str:
    """Two random walks, which a campaign can bias at a price. They mix slowly."""
    walks = "".join(
        f"  [{action}] open -> {up} : ({axis}'={axis}+1) + {1 - up} : ({axis}'={axis}-1);\n"
        for axis in "xy"
        for action, up in (("poll", 0.4921875), ("campaign", 0.5625))
    )
    return f"""mdp
formula open = x>0 & y>0 & x<{size} & y<{size};
module votes
  x : [0..{size}] init {size // 3}; y : [0..{size}] init {size // 2};
{walks}  [] !open -> true;
endmodule
rewards "spent" [poll] true : 0.01; [campaign] true : 1 + mod(x+y, 4)/4; endrewards
label "won" = x={size} | y={size};
"""


def courier(charge: int) -> str:
    """A courier on a ring road can reach either of two customers, or with luck both, before its battery is empty."""
    drive = "".join(
        f"  [] charge>={cost} -> {sure} : (at'=mod(at+{step}+120,120))&(charge'=charge-{cost})"
        f" + {1 - sure}-ice : (charge'=charge-{cost}) + ice : (charge'=0);\n"
        for step, cost, sure in ((1, 1, 0.5), (-1, 1, 0.5), (3, 4, 0.875), (-3, 4, 0.875))
    )
    return f"""mdp
formula ice = (1 + mod(at*at+charge, 7)) / 2000;
module courier
  at : [0..119]; charge : [0..{charge}] init {charge};
{drive}  [] charge=0 -> true;
endmodule
label "east" = at>={min(charge // 7, 50)} & at<{min(charge // 7, 50) + 3};
label "west" = at<={120 - min(charge // 6, 55)} & at>{117 - min(charge // 6, 55)};
"""


@dataclass(frozen=True)
class Case:
    family: Callable[[int], str]
    size: int
    objectives: tuple[str, str]

    @property
    def title(self) -> str:
        return f"{self.family.__name__} {self.size}"

    @property
    def formula(self) -> str:
        return f"multi({', '.join(self.objectives)})"


CASES = [
    Case(family, size, objectives)
    for family, sizes, objectives in (
        (crossing, (25, 80), ('Pmax=? [ F "across" ]', 'R{"effort"}min=? [ C ]')),
        (batch, (40, 400, 1000), ('R{"money"}min=? [ F "done" ]', 'R{"hours"}min=? [ F "done" ]')),
        (server, (30, 100), ('R{"power"}min=? [ C<=60 ]', 'R{"waiting"}min=? [ C<=60 ]')),
        (election, (40,), ('Pmax=? [ F "won" ]', 'R{"spent"}min=? [ C ]')),
        (courier, (80, 300, 700), ('Pmax=? [ F "east" ]', 'Pmax=? [ F "west" ]')),
    )
    for size in sizes
]


def build(text: str) -> Any:
    with tempfile.NamedTemporaryFile("w", suffix=".prism") as source:
        source.write(text)
        source.flush()
        return stormpy.build_model(stormpy.parse_prism_program(source.name))


def export(case: Case, archive: Path) -> None:
    options = stormpy.io.UmbExportOptions()
    options.compression = stormpy.io.CompressionMode.NO_COMPRESSION
    stormpy.io.export_to_umb(build(case.family(case.size)), str(archive), options=options)


def time_storm(case: Case, largest: list[float], precision: float) -> Json:
    text, units = case.family(case.size), [1.0, 1.0]
    for axis, objective in enumerate(case.objectives):
        if named := re.match(r'R\{("\w+")', objective):
            (block,) = re.findall(f"rewards {named[1]}.*?endrewards", text)
            units[axis] = largest[axis]
            text = text.replace(block, re.sub(r": (.*?);", rf": (\1) / {units[axis]};", block))
    model, formula, environment = build(text), stormpy.parse_property(case.formula), stormpy.environments.sound()
    environment.modelchecker().multi().precision = stormpy.Rational(str(Fraction(str(precision))))
    wall, cpu = time.perf_counter(), time.process_time()
    result = stormpy.model_checking(model, formula, only_initial_states=True, environment=environment)
    wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
    front = [[float(x) * units[0], float(y) * units[1]] for x, y in result.get_under_approximation().vertices]
    return {"front": front, "wall": wall, "cpu": cpu}


def beyond(case: Case, front: Front, other: Front, margins: list[float]) -> Front:
    """The points of a front that reach further than the other in some direction, by more than a margin on each axis."""
    scales = [(1 if "max=?" in objective else -1) / margin for objective, margin in zip(case.objectives, margins)]

    def reach(point: list[float], share: float) -> float:
        return share * scales[0] * point[0] + (1 - share) * scales[1] * point[1]

    limits = {step / 500: max(reach(point, step / 500) for point in other) + 1 for step in range(501)}
    return [point for point in front if any(reach(point, share) > limit for share, limit in limits.items())]


def is_achievable(case: Case, point: list[float], margins: list[float]) -> bool:
    """Whether Storm, asked about this point alone, finds a strategy that comes within the margins."""
    thresholds = [
        objective.replace("max=?", f">={value - margin}").replace("min=?", f"<={value + margin}")
        for objective, value, margin in zip(case.objectives, point, margins)
    ]
    model, formula = build(case.family(case.size)), stormpy.parse_property(f"multi({', '.join(thresholds)})")
    result = stormpy.model_checking(model, formula, only_initial_states=True, environment=stormpy.environments.sound())
    return bool(result[model.initial_states[0]])


def time_bigcheck(bench: Bench, case: Case, archive: Path, given: argparse.Namespace) -> tuple[Json, float]:
    """Its run, and the seconds of checking. Its CPU time is what the front adds to a run without it."""
    command: Command = [bench.binary, archive, "--json", "--precision", str(given.precision), "-e"]
    finished = run([*command, case.formula], given.limit)
    require(finished.status == 0, f"bigcheck ended with status {finished.status}: {finished.stderr[-200:]}")
    (first,) = json.loads(finished.stdout)["runs"]
    return first, first["seconds"]["check"] if given.clock == "wall" else finished.cpu - run([*command, "true"]).cpu


def compare(bench: Bench, case: Case, given: argparse.Namespace) -> float | None:
    """Prints a row. Gives the ratio of the times, unless Storm has no answer."""
    archive = bench.scratch / "model.umb"
    child: Command = [sys.executable, __file__, "--only", f"^{case.title}$", "--archive", archive, "--child"]
    built = run([*child, "build"])
    require(built.status == 0, " ".join(built.stderr.split())[-200:])
    checked, seconds = time_bigcheck(bench, case, archive, given)
    ours: Front = checked["results"][0]["front"]
    largest = [str(max(axis)) for axis in zip(*ours)]
    storm = run([*child, "storm", "--precision", str(given.precision), "--largest", *largest], given.limit)
    transitions = checked["model"]["transitions"]
    if storm.status < 0 and storm.cpu > 0.8 * given.limit:
        row(case.title, transitions, len(ours), seconds, f"over {given.limit}", "")
        return None
    require(storm.status == 0, f"Storm ended with status {storm.status}: {' '.join(storm.stderr.split())[-200:]}")
    theirs = json.loads(storm.stdout.splitlines()[-1])
    margins = [2 * given.precision * max(1, *axis) for axis in zip(*ours)]
    missed = beyond(case, theirs["front"], ours, margins)
    require(not missed, f"bigcheck's front misses {missed}")
    # Storm's front sometimes lacks a corner, which it accepts when it is asked.
    for point in beyond(case, ours, theirs["front"], margins):
        numbers = ["--point", *map(str, point), "--margins", *(str(margin / 4) for margin in margins)]
        answer = run([*child, "achieve", *numbers], given.limit).stdout
        require(answer.split()[-1:] == ["True"], f"Storm cannot achieve {point}")
    row(case.title, transitions, len(ours), seconds, theirs[given.clock], seconds / theirs[given.clock])
    return float(seconds / theirs[given.clock])


def options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    add = parser.add_argument
    add("--bigcheck", type=Path, default=ROOT / "target/release/bigcheck", metavar="FILE")
    add("--only", default="", metavar="REGEX", help="only the rows whose name has a match")
    add("--precision", type=float, default=1e-3, help="that of the fronts (1e-3); Storm needs far longer for more")
    add("--clock", choices=["wall", "cpu"], default="wall", help="cpu adds up all threads, and suits a busy machine")
    add("--limit", type=int, default=30, metavar="S", help="stop a run after this much CPU time (30)")
    add("--child", choices=["build", "storm", "achieve"], help=argparse.SUPPRESS)
    add("--archive", type=Path, help=argparse.SUPPRESS)
    for pair in ("--largest", "--point", "--margins"):
        add(pair, type=float, nargs=2, help=argparse.SUPPRESS)
    given = parser.parse_args()
    if not (given.child or given.bigcheck.exists()):
        parser.error(f"{given.bigcheck} does not exist")
    return given


def main() -> int:
    given = options()
    cases = [case for case in CASES if re.search(given.only, case.title)]
    if given.child == "build":
        export(cases[0], given.archive)
        return 0
    if given.child == "storm":
        print(json.dumps(time_storm(cases[0], given.largest, given.precision)))
        return 0
    if given.child == "achieve":
        print(is_achievable(cases[0], given.point, given.margins))
        return 0
    heading("Pareto fronts", "Model", "Transitions", "Points", "bigcheck (s)", "Storm (s)", "Ratio")
    ratios: list[float] = []
    with tempfile.TemporaryDirectory() as scratch:
        bench = Bench(given.bigcheck.resolve(), Path(scratch))
        for case in cases:
            with bench.row(case.title):
                ratios += filter(None, [compare(bench, case, given)])
    if ratios:
        verdict(f"Geometric mean of the {len(ratios)} ratios", mean(ratios), at_most=0.5)
    return int(bench.failures > 0)


if __name__ == "__main__":
    sys.exit(main())
