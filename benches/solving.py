#!/usr/bin/env python3
"""Times the solvers alone against Storm in sound mode, on the same matrices, and prints a Markdown table.

    python3 benches/solving.py --qvbs QCOMP --cache FOLDER

QCOMP is a checkout of github.com/ahartmanns/qcomp, whose benchmarks are the Quantitative Verification Benchmark Set
(Hartmanns, Klauck, Parker, Quatmann and Ruijters, TACAS 2019; CC-BY-4.0). Without it, only the twins run. Storm builds
each matrix once, into the cache. Both sides then load it and solve for the initial state to a relative 1e-6; only that
is timed, graph analysis included.
"""

import argparse
import json
import re
import subprocess
import sys
import tarfile
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

import stormpy
import twins
from measure import ROOT, Command, Failure, Json, encloses, mean, require, row, run, verdict


@dataclass(frozen=True)
class Case:
    """A query. `model` is a twin's name, or a file of the benchmark set."""

    model: str
    constants: str
    name: str
    operator: str
    optimum: str = ""
    goal: str = "true"
    stay: str = "true"
    rewards: str = ""
    horizon: str = ""

    @property
    def instance(self) -> str:
        """The name of the matrix, which several queries may share."""
        return " ".join(filter(None, (re.sub(r"\.(prism|pm|nm)$", "", Path(self.model).name), self.constants)))

    @property
    def title(self) -> str:
        return f"{self.instance} {self.name}"

    @property
    def is_twin(self) -> bool:
        return "/" not in self.model

    @property
    def formula(self) -> str:
        reward = f'R{{"{self.rewards}"}}' if self.rewards else "R"
        bound = f"<={self.horizon}" if self.horizon else ""
        stay, goal = f'"stay_{self.name}"', f'"goal_{self.name}"'
        return {
            "until": f"P{self.optimum}=? [ {stay} U{bound} {goal} ]",
            "reward": f"{reward}{self.optimum}=? [ F {goal} ]",
            "cumulative": f"{reward}{self.optimum}=? [ C{bound} ]",
            "instantaneous": f"{reward}{self.optimum}=? [ I={self.horizon} ]",
            "share": f"S=? [ {goal} ]",
            "gain": f"{reward}{self.optimum}=? [ S ]",
        }[self.operator]


EGL = "dtmc/egl/egl.prism", "N=5,L=8"
HERMAN = "dtmc/herman/herman.13.prism", ""
CLUSTER = "ctmc/cluster/cluster.prism", "N=64"
EMBEDDED = "ctmc/embedded/embedded.prism", "MAX_COUNT=8"
MAPK = "ctmc/mapk_cascade/mapk_cascade.prism", "N=4"
POLLING = "ctmc/polling/polling.13.prism", ""
TANDEM = "ctmc/tandem/tandem.prism", "c=255"
CONSENSUS = "mdp/consensus/consensus.4.prism", "K=4"
CSMA = "mdp/csma/csma.4-2.prism", ""
EAJS = "mdp/eajs/eajs.3.prism", "energy_capacity=150"
FIREWIRE = "mdp/firewire/firewire.false.prism", "delay=36,deadline=0"
GATHERING = "mdp/resource-gathering/resource-gathering.pm", "B=400,GOLD_TO_COLLECT=30,GEM_TO_COLLECT=30"
WLAN = "mdp/wlan/wlan.4.prism", "COL=0"
ZEROCONF = "mdp/zeroconf/zeroconf.prism", "N=1000,K=4,reset=false"
ZEROCONF_DL = "mdp/zeroconf_dl/zeroconf_dl.prism", "N=1000,K=1,reset=false,deadline=50"

CASES = [
    Case("virus 4 4", "", "soon", "until", goal='"all_infected"', horizon="10"),
    Case("rover 5 4", "", "moves", "reward", "min", '"surveyed"'),
    Case("rover 5 4", "", "in_time", "until", "max", '"surveyed"', horizon="21"),
    Case("budding 600", "", "soon", "until", goal='"parted"', horizon="1"),
    Case("dtmc/brp/brp.prism", "N=2048,MAX=10", "p1", "until", goal="s=5"),
    Case("dtmc/crowds/crowds.prism", "TotalRuns=5,CrowdSize=15", "positive", "until", goal="observe0>1"),
    Case(*EGL, "messagesA", "reward", goal="phase=4", rewards="messages_A_needs"),
    Case(*HERMAN, "steps", "reward", goal='"stable"', rewards="steps"),
    Case(*HERMAN, "soon", "until", goal='"stable"', horizon="100"),
    Case("dtmc/nand/nand.prism", "N=40,K=1", "reliable", "until", goal="s=4 & z/N<0.1"),
    Case(*CLUSTER, "operational", "instantaneous", rewards="percent_op", horizon="20"),
    Case(*CLUSTER, "qos1", "until", goal='!"minimum"', horizon="50"),
    Case(*CLUSTER, "premium_steady", "share", goal='"premium"'),
    Case(*EMBEDDED, "actuators", "until", goal='"fail_actuators"', stay='!"down"'),
    Case(*EMBEDDED, "up_time", "reward", goal='"down"', rewards="up"),
    Case(*EMBEDDED, "danger_T", "cumulative", rewards="danger", horizon="43200"),
    Case("ctmc/fms/fms.prism", "n=4", "productivity", "gain", rewards="productivity"),
    Case("ctmc/kanban/kanban.prism", "t=3", "throughput", "gain", rewards="throughput"),
    Case("ctmc/majority/majority.prism", "", "change_state", "until", goal="EE>40 & CC<20", horizon="100"),
    Case(*MAPK, "activated_time", "reward", goal="kpp=N", rewards="time"),
    Case("ctmc/mapk_cascade/mapk_cascade.prism", "N=3", "reactions", "cumulative", rewards="reactions", horizon="1"),
    Case(*POLLING, "s1_before_s2", "until", goal="s=1 & a=1", stay="!(s=2 & a=1)"),
    Case(*POLLING, "waiting", "cumulative", rewards="waiting", horizon="16"),
    Case("ctmc/polling/polling.10.prism", "", "s1", "share", goal="s1=1 & !(s=1 & a=1)"),
    Case(*TANDEM, "first_queue", "until", goal="sc=c", horizon="0.2"),
    Case(*TANDEM, "customers_T", "instantaneous", rewards="customers", horizon="0.2"),
    Case("ctmc/tandem/tandem.prism", "c=63", "customers", "gain", rewards="customers"),
    Case(*CONSENSUS, "disagree", "until", "max", '"finished" & !"agree"'),
    Case(*CONSENSUS, "steps_min", "reward", "min", '"finished"', rewards="steps"),
    Case(*CSMA, "all_before_max", "until", "max", '"all_delivered"', '!"collision_max_backoff"'),
    Case(*CSMA, "time_min", "reward", "min", '"all_delivered"', rewards="time"),
    Case(*EAJS, "ExpUtil", "reward", "max", '"emptyBattery"', rewards="utilityLocal"),
    Case(*FIREWIRE, "time_max", "reward", "max", '"done"', rewards="time"),
    Case(*FIREWIRE, "time_min", "reward", "min", '"done"', rewards="time"),
    Case("mdp/firewire_dl/firewire_dl.prism", "delay=36,deadline=800", "deadline", "until", "min", "s=9"),
    Case("mdp/pnueli-zuck/pnueli-zuck.5.prism", "", "live", "until", "max", "p1=10"),
    Case(*GATHERING, "expgold", "cumulative", "max", rewards="rew_gold", horizon="400"),
    Case(*GATHERING, "prgoldgem", "until", "max", '"success"', horizon="400"),
    Case(*GATHERING, "gold_rate", "gain", "max", rewards="rew_gold"),
    Case(*WLAN, "cost_min", "reward", "min", "s1=12 & s2=12", rewards="cost"),
    Case(*WLAN, "time_max", "reward", "max", "s1=12 & s2=12", rewards="time"),
    Case("mdp/wlan_dl/wlan_dl.1.prism", "deadline=80", "deadline", "until", "min", "s1=12 & s2=12"),
    Case(*ZEROCONF, "correct_max", "until", "max", "l=4 & ip=1"),
    Case(*ZEROCONF, "correct_min", "until", "min", "l=4 & ip=1"),
    Case(*ZEROCONF_DL, "deadline_max", "until", "max", "t>=deadline", "!(l=4 & ip=2)"),
]


def program_text(case: Case, qvbs: Path | None) -> str:
    """The PRISM model, with the two sets of each of its queries as labels."""
    if qvbs and not case.is_twin:
        text = (qvbs / "benchmarks" / case.model).read_text(errors="replace")
    else:
        family, *sizes = case.model.split()
        text = getattr(twins, family)(*map(int, sizes))[1]
    # Where every state is initial, the one with the least values is taken.
    text = re.sub(r"\binit\s+true\s+endinit\b", "", text)
    labels = dict(re.findall(r'^\s*label\s+"(\w+)"\s*=([^;]*);', text, re.MULTILINE))
    for query in (other for other in CASES if other.instance == case.instance):
        for name, states in (("stay", query.stay), ("goal", query.goal)):
            expanded = re.sub(r'"(\w+)"', lambda label: f"({labels[label[1]]})", states)
            text += f'\nlabel "{name}_{query.name}" = {expanded};'
    return text + "\n"


def is_built(case: Case, qvbs: Path | None, folder: Path) -> bool:
    return (folder / "model.umb").exists() and (folder / "model.prism").read_text() == program_text(case, qvbs)


def build(case: Case, qvbs: Path | None, folder: Path) -> None:
    """Leaves the model as a UMB file, which both sides read."""
    folder.mkdir(parents=True, exist_ok=True)
    for outdated in [*folder.glob("model.umb"), *folder.glob("storm-*.json")]:
        outdated.unlink()
    (folder / "model.prism").write_text(program_text(case, qvbs))
    program = stormpy.parse_prism_program(str(folder / "model.prism"), prism_compatibility=True)
    if case.constants:
        program = stormpy.instantiate_constants(program, case.constants)[0]
    options = stormpy.io.UmbExportOptions()
    options.compression = stormpy.io.CompressionMode.NO_COMPRESSION
    stormpy.io.export_to_umb(stormpy.build_model(program), str(folder / "partial.umb"), options=options)
    (folder / "partial.umb").rename(folder / "model.umb")


def time_storm(case: Case, folder: Path) -> Json:
    model = stormpy.build_model_from_umb(str(folder / "model.umb"))
    formula, environment = stormpy.parse_property(case.formula), stormpy.environments.sound()
    wall, cpu = time.perf_counter(), time.process_time()
    result = stormpy.model_checking(model, formula, only_initial_states=True, environment=environment)
    wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
    return {"value": result.get_value(model.initial_states[0]), "wall": wall, "cpu": cpu}


def harness() -> str:
    command = ["cargo", "build", "--release", "--bench", "checking", "--message-format", "json"]
    messages = subprocess.run(command, cwd=ROOT, check=True, stdout=subprocess.PIPE, text=True).stdout.splitlines()
    built = [message for message in map(json.loads, messages) if message.get("executable")]
    return str(next(message["executable"] for message in built if message["target"]["name"] == "checking"))


def median_run(command: Command, clock: str, limit: int) -> Json | None:
    """Of up to five runs, stopping once they have taken two seconds. None if one exceeds `limit` seconds of CPU."""
    runs: list[Json] = []
    spent = 0.0
    while len(runs) < 5 and spent < 2:
        finished = run(command, limit)
        if finished.status < 0 and finished.cpu > limit - 1:
            return None
        require(finished.status == 0, " ".join(finished.stderr.split())[-200:])
        runs.append(json.loads(finished.stdout.splitlines()[-1]))
        spent += finished.cpu
    return sorted(runs, key=lambda each: float(each[clock]))[len(runs) // 2]


def compare(case: Case, folder: Path, solver: str, given: argparse.Namespace) -> float | None:
    """Prints a row. Gives the ratio of the times, unless Storm has no answer."""
    child: Command = [sys.executable, __file__, "--cache", given.cache, "--only", f"^{re.escape(case.title)}$"]
    child = [*child, *(["--qvbs", given.qvbs] if given.qvbs else [])]
    if not is_built(case, given.qvbs, folder):
        built = run([*child, "--child", "build"])
        require(built.status == 0, " ".join(built.stderr.split())[-200:])
    with tarfile.open(folder / "model.umb") as archive:
        member = archive.extractfile("index.json")
        index = json.load(member) if member else {}
    ours = median_run([solver, folder / "model.umb", case.formula], given.clock, given.limit)
    if not (ours and ours["precise"]):
        raise Failure(f"bigcheck has no precise answer: {ours}")
    kept = folder / f"storm-{case.name}.json"
    if not (given.reuse and kept.exists()):
        kept.write_text(json.dumps(median_run([*child, "--child", "storm"], given.clock, given.limit)))
    theirs = json.loads(kept.read_text())
    transitions = index["transition-system"]["#branches"]
    if theirs is None:
        row(case.title, transitions, ours[given.clock], f"over {given.limit}", "")
        return None
    require(encloses(ours, theirs["value"]), f"Storm has {theirs['value']}, not {ours['lower']} to {ours['upper']}")
    ratio = float(ours[given.clock] / theirs[given.clock])
    row(case.title, transitions, ours[given.clock], theirs[given.clock], ratio)
    return ratio


def options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    add = parser.add_argument
    add("--qvbs", type=Path, metavar="QCOMP", help="the checkout of the benchmark set")
    add("--cache", type=Path, default=Path(tempfile.gettempdir(), "qvbs-cache"), help="where the matrices are kept")
    add("--only", default="", metavar="REGEX", help="only the rows whose name has a match")
    add("--clock", choices=["wall", "cpu"], default="wall", help="cpu adds up all threads, and suits a busy machine")
    add("--reuse", action="store_true", help="take Storm's times from the last run, where the cache has them")
    add("--limit", type=int, default=100, metavar="S", help="stop a run after this much CPU time (100)")
    add("--child", choices=["build", "storm"], help=argparse.SUPPRESS)
    return parser.parse_args()


def main() -> int:
    given = options()
    cases = [case for case in CASES if re.search(given.only, case.title)]
    cases = [case for case in cases if given.qvbs or case.is_twin]
    folders = [given.cache / re.sub(r"\W+", "-", case.instance) for case in cases]
    if given.child == "build":
        build(cases[0], given.qvbs, folders[0])
        return 0
    if given.child == "storm":
        print(json.dumps(time_storm(cases[0], folders[0])))
        return 0
    solver, failures = harness(), 0
    ratios: list[float] = []
    row("Query", "Transitions", "bigcheck (s)", "Storm (s)", "Ratio")
    row("---", *["---:"] * 4)
    for case, folder in zip(cases, folders):
        try:
            ratios += filter(None, [compare(case, folder, solver, given)])
        except Failure as failure:
            failures += 1
            row(case.title, f"FAILED: {failure}")
    if ratios:
        verdict(f"Geometric mean of the {len(ratios)} ratios", mean(ratios), at_most=0.25)
        verdict("Worst ratio", max(ratios), at_most=1)
    return int(failures > 0)


if __name__ == "__main__":
    sys.exit(main())
