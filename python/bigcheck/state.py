"""A model's declarations, and stepping through its states by hand."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

from . import _core, display
from .display import Picture


class Declaration:
    """A bigraph or a rule of a model. It shows itself as a picture."""

    def __init__(self, core: _core.Declaration) -> None:
        self._core = core
        self.name = core.name()
        self.is_rule = core.is_rule()

    def picture(self) -> Picture:
        """Its picture. A rule has its redex beside its reactum."""
        return Picture(self._core.picture())

    def __repr__(self) -> str:
        return f"<{'rule' if self.is_rule else 'bigraph'} {self.name}>"

    def _repr_svg_(self) -> str:
        return self._core.picture()


class State:
    """A state of a model.

    States are hashable, and equal when they are the same state. `str()` gives a term that `Model.state` reads back.
    """

    def __init__(self, core: _core.State) -> None:
        self._core = core

    @cached_property
    def _term(self) -> str:
        return self._core.term()

    def steps(self) -> list[Step]:
        """One for each rule instance and successor, in the order of the rules. A deadlock has none."""
        return [Step(step) for step in self._core.steps()]

    def count(self, pattern: str) -> float:
        """How often a pattern occurs, such as `Sensor{r}.Data`, `Drone(?c) where c < 3` or the name of a `big`.

        It is an `int`, unless a condition that tells symmetric parts apart makes it a fraction.
        """
        count = self._core.count(pattern)
        return int(count) if count.is_integer() else count

    def why(self, rule: str) -> Why:
        """Why a rule is enabled here, or is not. `rule` is a name, or some instances, as in `move(_, 2)`."""
        text, parts = self._core.why(rule)
        return Why(rule, parts["reason"], text, parts)

    def labelled_transitions(self, context: str) -> list[LabelledTransition]:
        """What this state does alone, and what it needs of a context such as `/x (id | B{x})`."""
        return [LabelledTransition(**row) for row in self._core.labelled_transitions(context)]

    def picture(self) -> Picture:
        """Its bigraph."""
        return Picture(self._core.picture())

    def __contains__(self, pattern: str) -> bool:
        return self.count(pattern) > 0

    def __eq__(self, other: object) -> bool:
        return self._term == other._term if isinstance(other, State) else NotImplemented

    def __hash__(self) -> int:
        return hash(self._term)

    def __repr__(self) -> str:
        return self._term

    def _repr_svg_(self) -> str:
        return self._core.picture()


class Step:
    """The occurrences of one rule instance that lead from a state to one successor.

    Attributes:
        rule: The name of the rule alone.
        instance: With its values, such as `move(1, "a")`.
        values: The rule's parameters, and the variables that its redex has found.
        action, choice: In an MDP, the action; in an `each` action, a number for the branches of one choice.
        occurrences: How many lead to the target.
        weight: That of them all, not normalised.
        probability: In a DTMC, or in an MDP once the action is chosen.
        rate: In a CTMC.
        change: What it rewrites, as `before --> after`.
        instantaneous: The instantaneous rules that follow.
        target: The state that it leads to.
    """

    def __init__(self, core: _core.Step) -> None:
        self._core, parts = core, core.parts()
        self.rule: str = parts["rule"]
        self.instance: str = parts["instance"]
        self.values: dict[str, Any] = parts["values"]
        self.action: str | None = parts["action"]
        self.choice: int | None = parts["choice"]
        self.occurrences: float = parts["occurrences"]
        self.weight = float(parts["weight"])
        self.probability: float | None = parts.get("probability")
        self.rate: float | None = parts.get("rate")
        self.change: str = parts["change"]
        self.instantaneous: list[str] = [rewriting["rule"] for rewriting in parts["rewritings"][1:]]
        self.target = State(core.target())

    def picture(self) -> Picture:
        """The state before it, and then each rewriting with what it changes marked."""
        return Picture(self._core.picture())

    def __repr__(self) -> str:
        return self._core.text()

    def _repr_html_(self) -> str:
        return display.block(display.text(self), display.image(self.picture(), self.instance))


@dataclass(frozen=True, repr=False)
class Why:
    """Why a rule is enabled, or is not. It is true if the rule is enabled.

    Attributes:
        reason: `enabled`, `no-match`, `domain`, `condition`, `weight`, `priority` or `unlisted`.
        text: The reason in words.
        details: The keys that `bigcheck why --json` gives.
    """

    rule: str
    reason: str
    text: str
    details: dict[str, Any]

    def __bool__(self) -> bool:
        return self.reason == "enabled"

    def __repr__(self) -> str:
        return self.text


@dataclass(frozen=True)
class LabelledTransition:
    """The transitions of an agent in a context that are equal up to renaming.

    Attributes:
        label: What the agent needs of the context: `id` for nothing, and `elsewhere` if it takes no part.
        rate: That of each of the `copies`.
        target: The term that the agent and the label become.
    """

    rule: str
    instance: str
    label: str
    rate: float
    copies: int
    target: str | None
