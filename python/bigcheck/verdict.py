"""The answer to one property."""

from __future__ import annotations

from collections.abc import Callable
from fractions import Fraction
from functools import cached_property
from typing import Any

from . import _core, display
from .display import Picture
from .errors import Error
from .path import Path
from .table import Table


def value_of(written: Any) -> float | bool | None:
    """JSON has infinity as a string."""
    return written if written is None or isinstance(written, bool) else float(written)


class Tree(Picture):
    """A strategy as a decision tree. It prints as nested conditions.

    Attributes:
        attained: The property's value when the tree makes the choices.
        is_optimal: Whether that is the optimum, within the precision.
    """

    def __init__(self, text: str, svg: str, parts: dict[str, Any]) -> None:
        super().__init__(svg)
        self._text = text
        self.attained = value_of(parts["attained"]["value"])
        self.is_optimal: bool = parts["optimal"]

    def __str__(self) -> str:
        return self._text

    __repr__ = __str__


class Verdict:
    """The answer to one property.

    `assert verdict` passes if a true-or-false property holds, and `float(verdict)` gives a number. Either raises an
    `Error` for an answer that is unknown or of the other sort, so that no test passes by mistake.

    Attributes:
        name: The property's name, or else its position from 1.
        property: Its formula.
        value: A float, a bool, or `None` for unknown, for a front, and for a range whose ends differ.
        lower, upper: Bounds that contain the true number, or the number that a threshold compares. For an estimate
            they are a confidence interval.
        exact: That number as a `Fraction`, after `exact=True`.
        range: The least and the greatest value, for `filter(range, ...)` and for several initial states.
        front: The points of a Pareto front.
        printed: What `filter(print, ...)` lists, by the number of the state.
        notes: What else to know, such as why the answer is unknown.
        warnings: About the property, such as that a pattern never occurs.
        limit: The argument whose limit cut the answer short, such as `timeout`.
    """

    def __init__(self, core: _core.Verdict, find_strategy: Callable[[], Table | None] | None = None) -> None:
        self._core, self._find_strategy = core, find_strategy
        self._parts = parts = core.parts()
        bounds, exact, front = core.bounds(), core.exact(), parts.get("front")
        self.name: str = parts["name"]
        self.property: str = parts["property"]
        ends = [value_of(end["value"]) for end in parts.get("range", [])]
        self.range = (ends[0], ends[1]) if ends else None
        self.value = None if len(set(ends)) > 1 else value_of(parts["value"])
        self.lower: float | None = None if bounds is None else bounds[0]
        self.upper: float | None = None if bounds is None else bounds[1]
        self.exact = None if exact is None else Fraction(exact)
        self.front = None if front is None else [(float(x), float(y)) for x, y in front]
        self.printed = {int(entry["state"]): value_of(entry["value"]) for entry in parts.get("printed", [])}
        self.notes: list[str] = parts.get("notes", [])
        self.warnings = core.warnings()
        self.limit = core.limit()

    @cached_property
    def path(self) -> Path | None:
        """The counterexample, the witness or the most probable path that explains the answer."""
        path = self._core.path()
        return None if path is None else Path(path)

    @cached_property
    def strategy(self) -> Table | None:
        """For a minimum or a maximum, what to do in each state. Asking for it first solves the property again."""
        return None if self._find_strategy is None else self._find_strategy()

    @cached_property
    def tree(self) -> Tree | None:
        """After `tree=True`, the strategy as a decision tree over the expressions that were given as `show`."""
        tree = self._core.tree()
        return None if tree is None else Tree(*tree, self._parts["tree"])

    def to_dict(self) -> dict[str, Any]:
        """As `--json` has a result."""
        return self._core.parts()

    def __bool__(self) -> bool:
        if isinstance(self.value, bool):
            return self.value
        if self.value is None:
            raise Error(f"the answer is neither true nor false:\n{self}")
        raise Error(f"`{self.property}` is a number, not true or false: compare its `.value`, or give it a threshold")

    def __float__(self) -> float:
        if self.value is None or isinstance(self.value, bool):
            raise Error(f"the answer is not a number:\n{self}")
        return self.value

    def __repr__(self) -> str:
        return self._core.text().rstrip("\n")

    def _repr_html_(self) -> str:
        diagram = "" if self.path is None or not self.path.states else self.path._repr_html_()
        tree = "" if self.tree is None else display.image(self.tree, "The strategy as a decision tree")
        return display.block(display.text(self), diagram, tree)


class Verdicts(list[Verdict]):
    """The answers to several properties, in order. `verdicts["name"]` finds one by its name.

    It is true if every true-or-false property among them holds, and raises an `Error` if one is unknown.
    """

    def __getitem__(self, key: Any) -> Any:
        return {verdict.name: verdict for verdict in self}[key] if isinstance(key, str) else super().__getitem__(key)

    def only(self) -> Verdict:
        """The verdict, if there is just one."""
        if len(self) != 1:
            raise Error(
                f"expected one property, but found {len(self)}; `check_all`, `sweep` and `estimate` take several"
            )
        return next(iter(self))

    def __bool__(self) -> bool:
        if any(verdict.value is False for verdict in self):
            return False
        unknown = (verdict for verdict in self if verdict._parts["value"] is None and not verdict._parts.get("precise"))
        return len(self) > 0 and all(unknown)

    def __repr__(self) -> str:
        return "\n".join(map(repr, self))

    def _repr_html_(self) -> str:
        return "".join(verdict._repr_html_() for verdict in self)
