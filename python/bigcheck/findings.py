"""What a sweep, an estimate or a count has found, and the forms in which it can be written."""

from __future__ import annotations

import csv
import io
import json
from collections.abc import Callable, Iterable
from functools import cached_property, partial
from typing import Any, Literal

from . import _core, display, options
from .display import Picture
from .errors import Error, Message
from .options import File, Names, Scale
from .table import Table, saved
from .verdict import Verdict, Verdicts


class Results(Table):
    """A table of results, which can also be plotted and written in other forms.

    Attributes:
        errors: The mistakes of those points of a sweep that gave no result.
    """

    def __init__(self, core: _core.Findings | _core.Counts) -> None:
        super().__init__(core.table("csv"))
        self._results = core
        self.errors: list[Message] = core.errors()

    @cached_property
    def _words(self) -> set[str]:
        document = self.to_dict()
        points = document.get("runs") or document.get("sweep") or [document["counts"]]
        return {
            name for point in points for name, value in point.get("constants", {}).items() if isinstance(value, str)
        }

    def to_text(self, format: Literal["text", "markdown", "latex"] = "text", path: File | None = None) -> str:
        """The table for a reader. It also goes to a file, if one is given."""
        return saved(self._results.table(format), path)

    def to_dict(self) -> dict[str, Any]:
        """As `--json` has it."""
        return self._results.parts()

    def to_json(self, path: File | None = None) -> str:
        """As the text that `--json` prints. It also goes to a file, if one is given."""
        return saved(json.dumps(self.to_dict(), indent=2) + "\n", path)

    def to_html(self, path: File | None = None, *, x_axis: str | None = None) -> str:
        """The report, as a page that loads nothing. It also goes to a file, if one is given."""
        return saved(self._results.html(options.Plot(x_axis, None, None, "auto", [], [])), path)

    def plot(
        self,
        x_axis: str | None = None,
        *,
        title: str | None = None,
        x_label: str | None = None,
        y_label: Names = (),
        x_scale: Scale = "auto",
        y_scale: Scale | Iterable[Scale] = "auto",
    ) -> Picture:
        """A chart, with a panel for each kind of quantity.

        `x_axis` is a swept constant, by default the first. A list of labels or scales is for one panel after another.
        """
        svg = self._results.plot(
            options.Plot(x_axis, title, x_label, x_scale, options.names(y_label), options.names(y_scale))
        )
        if svg is None:
            along = "any constant" if x_axis is None else f"`{x_axis}`"
            raise Error(f"there is nothing to plot: there is no front, and the runs do not differ in {along}")
        return Picture(svg)

    def __repr__(self) -> str:
        return self.to_text().rstrip("\n")


class Counts(Results):
    """Some quantities over time. Means of several runs have confidence intervals."""

    def _repr_html_(self) -> str:
        return display.block(display.image(self.plot(), "Time courses")) if len(self) > 1 else super()._repr_html_()


class Run:
    """What was found for one combination of the constants' values. `run["name"]` is a verdict.

    Attributes:
        constants: The given values.
        states, transitions, complete: Of its state space. An estimate has none.
        verdicts: One for each property.
        warnings: About the model and the properties.
        hints: After `hints=True`, as `--json` has them.
    """

    def __init__(self, parts: dict[str, Any], warnings: list[Message], verdicts: Verdicts) -> None:
        self.constants: dict[str, Any] = parts["constants"]
        self.states: int | None = parts["model"].get("states")
        self.transitions: int | None = parts["model"].get("transitions")
        self.complete: bool | None = parts["model"].get("complete")
        self.hints: dict[str, Any] | None = parts.get("hints")
        self.verdicts, self.warnings = verdicts, warnings

    def __getitem__(self, key: int | str) -> Verdict:
        verdict: Verdict = self.verdicts[key]
        return verdict

    def __repr__(self) -> str:
        return f"<run {self.constants}: {', '.join(f'{it.name} = {it.value}' for it in self.verdicts)}>"


class Findings(Results):
    """The runs of a sweep, an estimate or the check of a trace. As a table it has a row for each run.

    It is true if its `status` is 0, so `assert findings` is a gate.

    Attributes:
        status: The exit status of the command line: 0 if all is answered, 1 if a property is false or a value has
            moved, 2 if some point of the sweep is wrong, and 3 if an answer is unknown.
    """

    def __init__(self, core: _core.Findings, with_strategies: Callable[[], _core.Findings] | None = None) -> None:
        super().__init__(core)
        self._core, self._with_strategies = core, with_strategies
        self.status = core.status()

    @cached_property
    def runs(self) -> list[Run]:
        """In the order of the sweep."""
        runs, answered = [], [parts for parts in self.to_dict()["runs"] if "error" not in parts]
        for parts, (constants, warnings, verdicts) in zip(answered, self._core.runs(), strict=True):
            place = ", ".join(f"{name} = {value}" for name, value in constants)
            named = zip((result["name"] for result in parts["results"]), verdicts, strict=True)
            found = Verdicts(Verdict(verdict, partial(self._strategy, place, name)) for name, verdict in named)
            runs.append(Run(parts, warnings, found))
        return runs

    @cached_property
    def strategies(self) -> Table | None:
        """The strategies of all minima and maxima. Asking for them first does the work again."""
        text = None if self._with_strategies is None else self._with_strategies().strategies()
        return None if text is None else Table(text)

    def _strategy(self, constants: str, name: str) -> Table | None:
        if self.strategies is None:
            return None
        heading, *rows = self.strategies._cells
        own, text = [row for row in rows if row[:2] == [constants, name]], io.StringIO()
        csv.writer(text, lineterminator="\n").writerows([heading, *own])
        return Table(text.getvalue()) if own else None

    @property
    def drift(self) -> dict[str, Any] | None:
        """After `against`, what has moved, as `--json` has it."""
        return self.to_dict().get("baseline")

    def against(self, baseline: File | Findings, tolerance: float = 0, absolute_tolerance: float = 0) -> Findings:
        """Compares each answer with that of earlier findings, or of their JSON file.

        The result has status 1 if a value has moved by more than its bounds and the larger tolerance, of which the
        first is relative.
        """
        source = (None, baseline.to_json()) if isinstance(baseline, Findings) else (baseline, "")
        return Findings(self._core.against(source, tolerance, absolute_tolerance), self._with_strategies)

    def to_junit(self, path: File | None = None, *, strict: bool = False) -> str:
        """As JUnit XML. It also goes to a file, if one is given."""
        return saved(self._core.junit(strict), path)

    def __bool__(self) -> bool:
        return self.status == 0

    def __repr__(self) -> str:
        return self._core.text().rstrip("\n")

    def _repr_html_(self) -> str:
        svg = self._core.plot(options.Plot(None, None, None, "auto", [], []))
        return display.block(display.text(self), "" if svg is None else display.image(Picture(svg), "The sweep"))
