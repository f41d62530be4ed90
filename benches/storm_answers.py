#!/usr/bin/env python3
"""Exports each case study as DRN, loads it into Storm, and compares the two tools' answers.

    pip install stormpy==2.0.0 && cargo build --release && python3 benches/storm_answers.py [STUDY ...]

Both get the same questions about every label and reward structure of the export. Storm runs in sound mode.
The exit status is 1 if an answer differs.
"""

import argparse
import math
import re
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import stormpy
from measure import ROOT, SIMULATED, Bench, encloses, heading, require, row, run


def questions(kind: str, labels: list[str], rewards: list[str]) -> Iterator[str]:
    short, long = (1, 30) if kind == "ctmc" else (5, 100)
    for optimum in ("min", "max") if kind in ("lts", "mdp") else ("",):
        for label in labels:
            yield f'P{optimum}=? [ F "{label}" ]'
            yield f'P{optimum}=? [ F<={short} "{label}" ]'
            yield f'P{optimum}=? [ F<={long} "{label}" ]'
        for reward in rewards:
            yield f'R{{"{reward}"}}{optimum}=? [ C<={long} ]'
            yield from (f'R{{"{reward}"}}{optimum}=? [ F "{label}" ]' for label in labels)


def export(bench: Bench, study: Path) -> Any:
    """Storm's reading of the export, with the labels that the study's properties name as well as those in `preds`."""
    declared = re.findall(r"(?m)^(?:big|spatial) (\w+) =", (study / "model.big").read_text())
    used = (study / "props.pctl").read_text()
    labels = [f"--label={name}" for name in declared if f'"{name}"' in used]
    drn = bench.scratch / f"{study.name}.drn"
    written = run([bench.binary, "export", study / "model.big", "-o", drn, *labels])
    require(written.status == 0, f"bigcheck export: {' '.join(written.stderr.split())[:200]}")
    return stormpy.build_model_from_drn(str(drn))


def compare(bench: Bench, study: Path) -> None:
    storm, size = export(bench, study), bench.check(study / "model.big").model
    # The export gives each deadlock a loop.
    ours, theirs = (size["states"], size["transitions"] + size["deadlocks"]), (storm.nr_states, storm.nr_transitions)
    require(ours == theirs, f"the sizes differ: {ours}, Storm {theirs}")
    labels = sorted(set(storm.labeling.get_labels()) - {"init"})
    # Storm refuses a question about a structure whose rewards are all zero.
    rewards = [name for name, it in storm.reward_models.items() if it.has_state_rewards or it.has_state_action_rewards]
    formulas = list(questions(size["type"], labels, sorted(rewards)))
    require(bool(formulas), "the export has no label and no reward to ask about")
    # The export gives the name "total" to the default reward structure.
    asked = ["-e" + formula.replace('{"total"}', "") for formula in formulas]
    results, unanswered = bench.check(study / "model.big", *asked).results, 0
    for formula, result in zip(formulas, results.values(), strict=True):
        # The bounds of a timed model count ticks, which its export has as a reward.
        parsed = stormpy.parse_property(formula.replace("<=", '{"time"}<=') if "time" in rewards else formula)
        answer = stormpy.model_checking(
            storm, parsed, only_initial_states=True, environment=stormpy.environments.sound()
        )
        value = answer.get_value(storm.initial_states[0])
        if math.isnan(value):
            unanswered += 1
            continue
        equal = result["value"] is not None and encloses(result, value)
        require(equal, f"{formula}: {result['lower']} to {result['upper']}, Storm {value}")
    row(study.name, size["type"], size["states"], len(formulas) - unanswered, unanswered)


def main() -> int:
    studies = sorted({path.parent.name for path in ROOT.glob("models/*/model.big")} - SIMULATED)
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("studies", nargs="*", default=studies, metavar="STUDY", help="folders of models/ (all)")
    parser.add_argument("--bigcheck", type=Path, default=ROOT / "target/release/bigcheck", metavar="FILE")
    given = parser.parse_args()
    if unknown := set(given.studies) - set(studies):
        parser.error(f"no case study that can be built is called {', '.join(sorted(unknown))}")
    if not given.bigcheck.exists():
        parser.error(f"{given.bigcheck} does not exist")
    heading("The exports, checked by Storm", "case study", "kind", "states", "equal", "Storm: NaN")
    with tempfile.TemporaryDirectory() as scratch:
        bench = Bench(given.bigcheck.resolve(), Path(scratch))
        for name in given.studies:
            with bench.row(name):
                compare(bench, ROOT / "models" / name)
    return int(bench.failures > 0)


if __name__ == "__main__":
    sys.exit(main())
