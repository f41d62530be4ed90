"""Building and simulating, beside BigraphER. Its time is the CPU time of its whole process, and ours the wall time."""

import json
import math
import re
import shutil
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

from measure import (
    ROOT,
    SIMULATED,
    Bench,
    Checked,
    Failure,
    Finished,
    encloses,
    figure,
    heading,
    mean,
    progress,
    require,
    row,
    run,
    skipped,
    verdict,
)

SLOW_SECONDS = 5
MISSING = "bigrapher is not on the PATH"


@dataclass(frozen=True)
class Case:
    name: str
    model: Path
    options: list[str]


def cases(bench: Bench) -> list[Case]:
    folders = [path.parent for root in (ROOT / "models", *bench.folders) for path in sorted(root.rglob("model.big"))]
    # BigraphER reads no other files, and a copy could not find them.
    folders = [it for it in folders if not re.search(rb"(?m)^(include|table) ", (it / "model.big").read_bytes())]
    named = {f"{folder.parent.name}/{folder.name}": folder for folder in folders if folder.name not in SIMULATED}
    return [prepare(name, folder, bench.scratch) for name, folder in named.items() if bench.wants(name)]


def prepare(name: str, folder: Path, scratch: Path) -> Case:
    """Copies a model, with the constants that `"args": ["-c", ...]` gives in an expected.json beside it.

    BigraphER ignores -c for a constant that the model declares, so those are written into the copy.
    """
    expected = folder / "expected.json"
    arguments = json.loads(expected.read_text()).get("args", []) if expected.exists() else []
    settings = [each for flag, text in pairwise(arguments) if flag == "-c" for each in text.split(",")]
    text, undeclared = (folder / "model.big").read_bytes(), []
    for setting in settings:
        constant, value = setting.encode().split(b"=")
        text, found = re.subn(rb"(?m)^(\s*(?:int|float)\s+%b\s*=)[^;]*" % constant, rb"\1 " + value, text)
        if not found:
            undeclared.append(setting)
    model = scratch / f"{name.replace('/', '-')}.big"
    model.write_bytes(text)
    return Case(name, model, ["-c", ",".join(undeclared)] if undeclared else [])


def reported(peer: Finished, what: str) -> int:
    found = re.search(rf"^{what}: +(\d+)", peer.stdout, re.MULTILINE)
    if peer.status != 0 or not found:
        raise Failure(f"BigraphER ended with status {peer.status}: {' '.join(peer.stderr.split())[:200]}")
    return int(found[1])


def weights(tra: Path, column: int) -> list[float]:
    """The probabilities or rates of a .tra file in order of size, since the tools number states differently."""
    return sorted(float(line.split()[column]) for line in tra.read_text().splitlines()[1:] if line)


def difference(bench: Bench, case: Case, ours: Checked, peer: Finished) -> str | None:
    size = reported(peer, "States"), reported(peer, "Transitions")
    if size != ours.size:
        return f"it finds {size[0]:,} states and {size[1]:,} transitions"
    if ours.model["type"] == "lts":
        return None
    tra = case.model.with_suffix(".ours.tra")
    written = run([bench.binary, "full", "-q", "-p", tra, *case.options, case.model])
    require(written.status == 0, f"bigcheck full: {' '.join(written.stderr.split())[:200]}")
    column = 3 if ours.model["type"] == "mdp" else 2
    own, other = weights(tra, column), weights(case.model.with_suffix(".tra"), column)
    # BigraphER writes four digits, and no loop on a deadlock.
    if ours.model["type"] != "ctmc":
        own, other = ([weight for weight in each if weight < 1] for each in (own, other))
    same = len(own) == len(other) and all(math.isclose(a, b, rel_tol=1e-3) for a, b in zip(own, other))
    return None if same else "its probabilities or rates differ"


def building(bench: Bench) -> None:
    title = "Building, against BigraphER"
    if not (bigrapher := shutil.which("bigrapher")):
        return skipped(title, MISSING)
    heading(title, "model", "states", "transitions", "BigraphER, s", "bigcheck, s", "times faster", "answers")

    # Ours are all timed before the first peer starts, so that they have the machine alone.
    built: list[tuple[Case, Checked]] = []
    for case in cases(bench):
        with bench.row(case.name):
            built.append((case, bench.timed(case.model, *case.options)))

    def peer_run(case: Case, ours: Checked) -> Finished:
        # BigraphER allocates tables for -M states at the start, so a needlessly large limit would slow it.
        limit = 2 * ours.model["states"] + 1000
        command = [bigrapher, "full", "-n", "-M", limit, "-p", case.model.with_suffix(".tra"), *case.options]
        return run([*command, case.model], bench.peer_timeout)

    ratios: list[float] = []
    left_out: list[str] = []
    with ThreadPoolExecutor(bench.peer_jobs) as pool:
        # The longest runs start first, so that the jobs end together.
        built.sort(key=lambda each: -each[1].wall)
        peers = [pool.submit(peer_run, case, ours) for case, ours in built]
        for (case, ours), future in zip(built, peers, strict=True):
            peer = future.result()
            # The kernel's clock for the limit and the one that it reports drift apart.
            stopped = peer.status < 0 and peer.cpu > 0.9 * bench.peer_timeout
            if peer.status != 0 and not stopped:
                left_out.append(f"{case.name}: BigraphER ended with status {peer.status} after {figure(peer.cpu)} s")
            elif peer.cpu <= SLOW_SECONDS:
                progress(f"{case.name}: BigraphER needs only {figure(peer.cpu)} s")
            else:
                with bench.row(case.name):
                    if not stopped and (fault := difference(bench, case, ours, peer)):
                        left_out.append(f"{case.name}: after {figure(peer.cpu)} s, {fault}")
                        continue
                    ratios.append(peer.cpu / ours.wall)
                    over, answers = ("> ", "peer stopped") if stopped else ("", "equal")
                    row(case.name, *ours.size, over + figure(peer.cpu), ours.wall, over + figure(ratios[-1]), answers)
    if ratios:
        verdict("Times faster, geometric mean", mean(ratios), at_least=1000)
        verdict("Times faster, least", min(ratios), at_least=300)
    print(f"\nOnly models that take BigraphER over {SLOW_SECONDS} s count.")
    for line in left_out:
        print(f"- {line}")


def simulating(bench: Bench) -> None:
    title = "Simulating the virus, against BigraphER"
    if not (bigrapher := shutil.which("bigrapher")):
        return skipped(title, MISSING)
    heading(title, "simulator", "runs", "mean steps", "seconds", "steps per s", "times faster")
    model, props = ROOT / "models/virus/model.big", bench.scratch / "steps.pctl"
    # A run ends when every host is infected, and a deadlock earns nothing, so this counts the steps taken.
    props.write_text('rewards "steps"\n  [] true : 1;\nendrewards\n"steps": R{"steps"}=? [ C<=1000 ];\n')
    with bench.row("virus"):
        exact = bench.check(model, props).results["steps"]["value"]
        peers = [run([bigrapher, "sim", "-n", "-S", 1000, "--seed", seed, model]) for seed in range(1, 11)]
        steps, seconds = sum(reported(peer, "Transitions") for peer in peers), sum(peer.cpu for peer in peers)
        row("BigraphER", len(peers), steps / len(peers), seconds, steps / seconds, 1)
        runs, ratios = 20_000, []
        for name, threads in (("bigcheck, all cores", []), ("bigcheck, one thread", ["--threads", "1"])):
            ours = bench.timed(
                "simulate", model, props, "--runs", runs, "--seed", 1, "--confidence", "0.9999", *threads
            )
            result = ours.results["steps"]
            require(encloses(result, exact), f"the estimate {result['value']} is too far from {exact}")
            speed = result["value"] * runs / ours.wall
            ratios.append(speed / (steps / seconds))
            row(name, runs, result["value"], ours.wall, speed, ratios[-1])
        verdict("Times the steps per second, on one thread", ratios[-1], at_least=1000)
