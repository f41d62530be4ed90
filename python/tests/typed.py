"""A user's program, which must pass `mypy --strict` against the installed package, and run after `bigcheck init`."""

from fractions import Fraction
from pathlib import Path

import bigcheck

model = bigcheck.Model.open(Path("model.big"), risk=Fraction(1, 5))
space: bigcheck.StateSpace = model.explore(max_states=1e6, timeout=60)
exact: Fraction | None = space.check('P=? [ F "heard" ]', exact=True).exact
assert exact == Fraction(124, 125)

targets: set[bigcheck.State] = {step.target for step in model.initial.steps()}
assert targets <= set(space)

table = model.sweep(Path("props.pctl"), risk=[0.1, 0.2], sensors=range(2, 5))
assert [run["reliable"].value for run in table.runs] == [True, True, True, False, True, True]
