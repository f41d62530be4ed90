"""Counterexamples, witnesses and random runs."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import Any, overload

from . import _core, display
from .display import Page, Picture
from .state import State

# A notebook shows a longer path only by the ends of its text.
MOST_DRAWN = 1000


class PathStep:
    """A step of a path.

    Attributes:
        rules: The rule instances that make up the transition.
        action: In an MDP, the action that was chosen.
        state: The state that it leads to. In an imported model, that is only its number.
        number: The number of that state in its state space, or in a random run its position.
        change: What it rewrites, as `before --> after`.
        time: When a random run arrived. Without rates, time counts steps.
        shown: The values of the expressions that were given as `show`.
    """

    def __init__(self, parts: dict[str, Any], state: State | None) -> None:
        self.rules: list[str] = parts["rules"]
        self.action: str | None = parts["action"]
        self.number: int = parts["state"]
        self.state: Any = self.number if state is None else state
        self.change: str | None = parts["change"]
        self.time: float | None = parts.get("time")
        self.shown: dict[str, Any] = parts.get("shown", {})

    def __repr__(self) -> str:
        return f"{', '.join(self.rules) or 'step'}: {self.change or f'to state {self.number}'}"


class Path(Sequence[PathStep]):
    """A sequence of steps from `start`. In a notebook, pointing at one of its states shows the bigraph.

    Attributes:
        kind: `counterexample`, `witness`, `most probable`, `lost` or `random`.
        probability: That of a most probable path.
        cycle: If it ends in a cycle, the position of the first step that repeats.
    """

    def __init__(self, core: _core.Path) -> None:
        self._core, self._parts = core, core.parts()
        self.kind: str = self._parts["kind"]
        self.probability: float | None = self._parts.get("probability")
        self.cycle: int | None = self._parts["cycle"]

    @cached_property
    def states(self) -> list[State]:
        """The start, and the state after each step. An imported model has none."""
        return [State(state) for state in self._core.states() or []]

    @property
    def start(self) -> State | None:
        """The state before the first step."""
        return self.states[0] if self.states else None

    @cached_property
    def steps(self) -> list[PathStep]:
        """As a list."""
        steps, states = self._parts["steps"], self.states[1:]
        return [PathStep(parts, states[position] if states else None) for position, parts in enumerate(steps)]

    def picture(self) -> Picture:
        """Each rewriting, with what it changes marked."""
        return Picture(self._core.picture())

    def diagram(self) -> Page:
        """Its states in a line. Pointing at one shows its bigraph."""
        return Page(self._core.html())

    def __len__(self) -> int:
        return len(self._parts["steps"])

    def __bool__(self) -> bool:
        """A path of no steps is a path too."""
        return True

    @overload
    def __getitem__(self, key: int) -> PathStep: ...
    @overload
    def __getitem__(self, key: slice) -> list[PathStep]: ...
    def __getitem__(self, key: int | slice) -> PathStep | list[PathStep]:
        return self.steps[key]

    def __repr__(self) -> str:
        return self._core.text().rstrip("\n")

    def _repr_html_(self) -> str:
        if len(self) > MOST_DRAWN:
            lines = repr(self).splitlines()
            return display.block(display.text("\n".join([*lines[:20], "...", *lines[-20:]])))
        return display.block(display.text(self._core.title()), self._core.html())


class RandomRun(Path):
    """One random run.

    Attributes:
        trace: Its states, as the text that `Model.check_trace` takes.
        is_deadlocked: Whether it has ended in a state that has no step.
    """

    def __init__(self, core: _core.Path) -> None:
        super().__init__(core)
        trace, self.is_deadlocked = core.ending() or (None, False)
        self.trace = trace or ""
