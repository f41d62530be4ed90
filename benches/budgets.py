#!/usr/bin/env python3
"""Times bounds on rewards and quantiles against Storm in sound mode, on the same matrices, and prints Markdown tables.

    cargo build --release && python3 benches/budgets.py [--qvbs QCOMP] [--cache FOLDER]

Storm builds each matrix once, into the cache. Both sides then load it and answer for the initial state to a relative
1e-6; only that is timed. A row has figures only if the answers agree. QCOMP is as for solving.py, and adds rows from
the Quantitative Verification Benchmark Set. The second table shows that memory does not grow with the bound.
"""

import argparse
import json
import re
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import stormpy
from measure import ROOT, Bench, Command, Failure, Json, encloses, heading, mean, require, row, run, verdict
from solving import median_run


def drone(size: int) -> str:
    """Crosses a square, fast or thriftily, in a wind that pushes it back. Every step costs energy and time."""
    moves = "".join(
        f"""
  [fast_{v}] {v}<N & ok -> 0.8:({v}'=min({v}+2,N)) + 0.199:({w}'=max({w}-1,0)) + 0.001:(ok'=false);
  [eco_{v}] {v}<N & ok -> 0.7:({v}'={v}+1) + 0.2:true + 0.1:({v}'=max({v}-1,0));"""
        for v, w in ("xy", "yx")
    )
    return f"""mdp
const int N = {size};
module drone
  x : [0..N]; y : [0..N]; ok : bool init true;{moves}
endmodule
rewards "energy" [fast_x] true : 5; [fast_y] true : 5; [eco_x] true : 2; [eco_y] true : 1; endrewards
rewards "time" [fast_x] true : 1; [fast_y] true : 1; [eco_x] true : 2; [eco_y] true : 2; endrewards
label "goal" = x=N & y=N;
"""


def relay(hops: int) -> str:
    """Passes a packet along a line, and backs off while the channel is busy. That makes small cycles of free steps."""
    return f"""dtmc
const int N = {hops};
module relay
  hop : [0..N]; phase : [0..2]; wait : [0..7]; window : [1..7] init 1;
  [sense] hop<N & phase=0 -> 0.6:(phase'=2) + 0.4:(phase'=1)&(wait'=window);
  [wait] phase=1 & wait>0 -> 0.5:(wait'=wait-1) + 0.5:(wait'=0);
  [wake] phase=1 & wait=0 -> (phase'=0);
  [send] phase=2 -> 0.45:(hop'=min(hop+3,N))&(phase'=0)&(window'=1) + 0.35:(hop'=min(hop+1,N))&(phase'=0)&(window'=1)
                  + 0.2:(phase'=0)&(window'=min(2*window+1,7));
endmodule
rewards "energy" [send] true : window + 1; endrewards
label "goal" = hop=N;
"""


def forager(size: int) -> str:
    """Drifts for nothing on a torus and pays to dig, so a layer is one large cycle with choices."""
    drifts = "".join(
        f"""
  [drift_{v}] found<4 & !stuck -> 0.6:({v}'=mod({v}+1,N)) + 0.2:({w}'=mod({w}+1,N)) + 0.1:({w}'=mod({w}+N-1,N))
                                + 0.1:(stuck'=true);"""
        for v, w in ("xy", "yx")
    )
    return f"""mdp
const int N = {size};
formula rich = (1 + mod(x*x + 3*y, 11)) / 100;
module forager
  x : [0..N-1]; y : [0..N-1]; found : [0..4]; stuck : bool;{drifts}
  [dig] found<4 & stuck -> rich:(found'=found+1)&(stuck'=false) + 1-rich:(stuck'=false);
endmodule
rewards "energy" [dig] true : 1; endrewards
label "goal" = found=4;
"""


GENERATORS: dict[str, Callable[[int], str]] = {"drone": drone, "relay": relay, "forager": forager}


@dataclass(frozen=True)
class Case:
    """A query. `model` is a generator with its size, or a file of the benchmark set with its constants and its goal."""

    model: tuple[str, ...]
    name: str
    formula: str

    @property
    def matrix(self) -> str:
        return " ".join(filter(None, (Path(self.model[0]).name.removesuffix(".prism"), *self.model[1:2])))

    @property
    def title(self) -> str:
        return f"{self.matrix} {self.name}"


FIREWIRE = "mdp/firewire/firewire.false.prism", "delay=36,deadline=0", "(s1=8 & s2=7) | (s1=7 & s2=8)"
WLAN = "mdp/wlan/wlan.3.prism", "COL=0", "s1=12 & s2=12"
CSMA = "mdp/csma/csma.3-2.prism", "", "s1=4 & s2=4 & s3=4"
EAJS = "mdp/eajs/eajs.3.prism", "energy_capacity=150", "battery_load=0"

CASES = [
    Case(("drone 280",), "one bound", 'Pmax=? [ F{"energy"}<=1400 "goal" ]'),
    Case(("drone 100",), "quantile", 'quantile(b, Pmax>0.9 [ F{"time"}<=b "goal" ])'),
    Case(("drone 100",), "cumulative", 'R{"energy"}min=? [ C{"time"}<=150 ]'),
    Case(("drone 30",), "two bounds", 'Pmax=? [ F{"energy"}<=170,{"time"}<=90 "goal" ]'),
    Case(("drone 30",), "mixed bounds", 'Pmax=? [ F{"energy"}>=170,{"time"}<=90 "goal" ]'),
    Case(("relay 400",), "one bound", 'P=? [ F{"energy"}<=620 "goal" ]'),
    Case(("relay 400",), "quantile", 'quantile(b, P>0.99 [ F{"energy"}<=b "goal" ])'),
    Case(("forager 20",), "one bound", 'Pmax=? [ F{"energy"}<=60 "goal" ]'),
    Case(("forager 20",), "quantile", 'quantile(b, Pmin>0.9 [ F{"energy"}<=b "goal" ])'),
    Case(FIREWIRE, "deadline", 'Pmin=? [ F{"time"}<=400 "goal" ]'),
    Case(WLAN, "deadline", 'Pmin=? [ F{"time"}<=5000 "goal" ]'),
    Case(WLAN, "quantile", 'quantile(b, Pmax>0.99 [ F{"time"}<=b "goal" ])'),
    Case(CSMA, "quantile", 'quantile(b, Pmin>0.99 [ F{"time"}<=b "goal" ])'),
    Case(EAJS, "lower bound", 'Pmax=? [ F{"utilityLocal"}>=7 "goal" ]'),
]

# The probability of being late keeps changing, so that every layer is solved.
MEMORY = Case(("drone 100",), "memory", 'Pmax=? [ F{"time"}>=BOUND "goal" ]')
MEMORY_BOUNDS = (100, 1_000, 10_000)


def build(case: Case, qvbs: Path | None, file: Path) -> None:
    if qvbs and len(case.model) > 1:
        source, constants, goal = case.model
        text = (qvbs / "benchmarks" / source).read_text(errors="replace") + f'\nlabel "goal" = {goal};\n'
    else:
        (family, size), constants = case.model[0].split(), ""
        text = GENERATORS[family](int(size))
    file.with_suffix(".prism").write_text(text)
    program = stormpy.parse_prism_program(str(file.with_suffix(".prism")), prism_compatibility=True)
    if constants:
        program = stormpy.instantiate_constants(program, constants)[0]
    options = stormpy.io.UmbExportOptions()
    options.compression = stormpy.io.CompressionMode.NO_COMPRESSION
    stormpy.io.export_to_umb(stormpy.build_model(program), str(file.with_suffix(".partial")), options=options)
    file.with_suffix(".partial").rename(file)


def time_storm(case: Case, file: Path) -> Json:
    model = stormpy.build_model_from_umb(str(file))
    formula, environment = stormpy.parse_property(case.formula), stormpy.environments.sound()
    wall, cpu = time.perf_counter(), time.process_time()
    result = stormpy.model_checking(model, formula, only_initial_states=True, environment=environment)
    wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
    return {"value": result.get_value(model.initial_states[0]), "wall": wall, "cpu": cpu}


def time_ours(bench: Bench, case: Case, file: Path) -> Json:
    """The median of three runs. The time of all threads is that of the run, less that of a run that only loads."""
    runs = []
    for _ in range(3):
        finished, loading = (run([bench.binary, file, "-e", text, "--json"]) for text in (case.formula, "true"))
        require(finished.status == 0, f"bigcheck ended with status {finished.status}: {finished.stderr[-200:]}")
        (first,) = json.loads(finished.stdout)["runs"]
        seconds = {"wall": first["seconds"]["check"], "cpu": max(finished.cpu - loading.cpu, 1e-3)}
        runs.append({**first["results"][0], **first["model"], **seconds})
    return {**runs[0], **{clock: sorted(each[clock] for each in runs)[1] for clock in ("wall", "cpu")}}


def child(case: Case, job: str, given: argparse.Namespace) -> Command:
    qvbs = ["--qvbs", given.qvbs] if given.qvbs else []
    return [sys.executable, __file__, "--cache", given.cache, *qvbs, "--child", job, case.title]


def cached(case: Case, given: argparse.Namespace) -> Path:
    return Path(given.cache, re.sub(r"\W+", "-", case.matrix) + ".umb")


def built(case: Case, given: argparse.Namespace) -> Path:
    if not cached(case, given).exists():
        finished = run(child(case, "build", given))
        require(finished.status == 0, " ".join(finished.stderr.split())[-200:])
    return cached(case, given)


def compare(bench: Bench, case: Case, given: argparse.Namespace) -> float:
    """Prints a row, and gives the ratio of the times."""
    ours = time_ours(bench, case, built(case, given))
    if not (theirs := median_run(child(case, "storm", given), given.clock, given.limit)):
        raise Failure(f"Storm took over {given.limit} s")
    require(encloses(ours, theirs["value"]), f"Storm has {theirs['value']}, not {ours['lower']} to {ours['upper']}")
    ratio = float(ours[given.clock] / theirs[given.clock])
    row(case.title, ours["transitions"], float(ours["value"]), ours[given.clock], theirs[given.clock], ratio)
    return ratio


def speed(bench: Bench, given: argparse.Namespace) -> None:
    heading("Bounds on rewards", "query", "transitions", "answer", "bigcheck, s", "Storm, s", "ratio")
    ratios: dict[str, list[float]] = {"Bounds": [], "Quantiles": []}
    for case in CASES:
        if bench.wants(case.title) and (given.qvbs or len(case.model) == 1):
            with bench.row(case.title):
                ratios["Quantiles" if "quantile" in case.formula else "Bounds"].append(compare(bench, case, given))
    for kind, each in ratios.items():
        if each:
            verdict(f"{kind}, geometric mean of {len(each)} ratios", mean(each), at_most=0.5)


def memory(bench: Bench, given: argparse.Namespace) -> None:
    heading(f"Memory, on {MEMORY.matrix}", "bound", "peak, MB")
    with bench.row(MEMORY.title):
        peaks = []
        for bound in MEMORY_BOUNDS:
            peaks.append(bench.peak_megabytes(built(MEMORY, given), "-e", MEMORY.formula.replace("BOUND", str(bound))))
            row(f"{bound:,}", peaks[-1])
        verdict("Peak at the greatest bound over that at the least", peaks[-1] / peaks[0], at_most=1.1)


def options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    add = parser.add_argument
    add("--bigcheck", type=Path, default=ROOT / "target/release/bigcheck", metavar="FILE")
    add("--qvbs", type=Path, metavar="QCOMP", help="the checkout of the benchmark set")
    add("--cache", type=Path, default=Path(tempfile.gettempdir(), "budgets-cache"), help="where the matrices are kept")
    add("--only", default="", metavar="REGEX", help="only the rows whose name has a match")
    add("--clock", choices=["wall", "cpu"], default="wall", help="cpu adds up all threads, and suits a busy machine")
    add("--limit", type=int, default=100, metavar="S", help="stop Storm after this much CPU time (100)")
    add("--child", nargs=2, help=argparse.SUPPRESS)
    given = parser.parse_args()
    if not (given.child or given.bigcheck.exists()):
        parser.error(f"{given.bigcheck} does not exist")
    return given


def main() -> int:
    given = options()
    given.cache.mkdir(parents=True, exist_ok=True)
    if given.child:
        job, title = given.child
        (case,) = (case for case in (*CASES, MEMORY) if case.title == title)
        if job == "build":
            build(case, given.qvbs, cached(case, given))
        else:
            print(json.dumps(time_storm(case, cached(case, given))))
        return 0
    with tempfile.TemporaryDirectory() as scratch:
        bench = Bench(given.bigcheck.resolve(), Path(scratch), given.only)
        speed(bench, given)
        if bench.wants(MEMORY.title):
            memory(bench, given)
    return int(bench.failures > 0)


if __name__ == "__main__":
    sys.exit(main())
