"""A state space."""

from __future__ import annotations

import operator
import os
import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from typing import TYPE_CHECKING, Literal, NamedTuple

from . import _core, display, options
from .display import Page
from .errors import Error, Message
from .options import Checking, Constant, File, Names, Properties
from .state import State
from .table import Table
from .verdict import Verdict, Verdicts

if TYPE_CHECKING:
    import numpy
    import scipy.sparse
    from numpy.typing import NDArray

# A notebook draws a larger state space only if it is asked to.
MOST_DRAWN = 200


class Transition(NamedTuple):
    """A step between two states. `choice` is a row of the matrix, and `weight` a probability or in a CTMC a rate."""

    choice: int
    action: str | None
    target: int
    weight: float
    rules: list[str]


def require_used(constants: options.Constants, questions: options.Questions) -> None:
    """A state space keeps constants for later properties. Here they are for one call, so a spare one is a mistake."""
    text = "\n".join(questions.texts()) if constants else ""
    for name, _ in constants:
        if not re.search(rf"(?<!\w){re.escape(name)}(?!\w)", text):
            advice = "the model's constants and the limits are given before exploring"
            raise Error(f"`{name}` is neither an option of this method nor a constant of the properties; {advice}")


class StateSpace:
    """The states of a model and the steps between them, ready for any number of properties.

    States are numbered from 0. `space[n]` is a `State`, and iterating gives them all.

    Attributes:
        kind: `dtmc`, `ctmc`, `mdp` or `lts`.
        states, transitions, choices, deadlocks: How many it has.
        complete: False if a limit has stopped the exploration. Answers then have wider bounds.
        warnings: About the model.
    """

    def __init__(self, core: _core.Space) -> None:
        self._core, summary = core, core.summary()
        size = summary.parts()["runs"][0]["model"]
        self._text = summary.text().rstrip("\n")
        self.kind: str = size["type"]
        self.states: int = size["states"]
        self.transitions: int = size["transitions"]
        self.choices: int = size["choices"]
        self.deadlocks: int = size["deadlocks"]
        self.complete: bool = size["complete"]
        self.warnings: list[Message] = summary.runs()[0][1]

    def check(
        self,
        property: Properties,
        /,
        *,
        exact: bool = False,
        precision: float = 1e-6,
        show: Names = (),
        tree: bool = False,
        constants: Mapping[str, Constant] | None = None,
        **more: Constant,
    ) -> Verdict:
        """Checks one property, such as `P=? [ F "goal" ]`. Declarations may stand before it.

        Args:
            exact: Solve in rationals.
            precision: How far apart the bounds may be, relative to the value.
            show: State expressions, whose values stand beside the states of a path or a strategy.
            tree: Sum up the strategy as a decision tree over those.
            constants, more: The property's constants. The mapping is for names that are taken.
        """
        checking = Checking(precision, exact, trees=tree)
        return self._check(options.questions(property, show=show), checking, options.single(constants, more)).only()

    def check_all(
        self,
        properties: Properties,
        /,
        *,
        select: Names = (),
        under: str | None = None,
        exact: bool = False,
        precision: float = 1e-6,
        show: Names = (),
        tree: bool = False,
        constants: Mapping[str, Constant] | None = None,
        **more: Constant,
    ) -> Verdicts:
        """As `check`, for all the properties of some texts or files.

        Args:
            select: The names of the only properties to check.
            under: The name of a minimum or maximum, under whose strategy the others are checked.
        """
        questions = options.questions(properties, select, under, show)
        return self._check(questions, Checking(precision, exact, trees=tree), options.single(constants, more))

    def _check(self, questions: options.Questions, checking: Checking, constants: options.Constants) -> Verdicts:
        require_used(constants, questions)
        again = cache(lambda: self._core.check(questions, replace(checking, strategies=True), constants))

        def strategy(position: int) -> Table | None:
            text = self._core.strategy(again()[position])
            return None if text is None else Table(text)

        found = self._core.check(questions, checking, constants)
        return Verdicts(Verdict(verdict, partial(strategy, position)) for position, verdict in enumerate(found))

    def values(
        self,
        property: str,
        /,
        *,
        precision: float = 1e-6,
        constants: Mapping[str, Constant] | None = None,
        **more: Constant,
    ) -> NDArray[numpy.float64] | NDArray[numpy.bool_]:
        """The value of a property, given as text, in every state, by the state's number.

        What is unknown is NaN. Truths are booleans if all are known, and otherwise 0, 1 and NaN.
        """
        arrays = display.optional("numpy")
        given = options.single(constants, more)
        require_used(given, options.Questions([property], [], None, []))
        data, are_truths = self._core.values(property, Checking(precision), given)
        values: NDArray[numpy.float64] = arrays.frombuffer(data, arrays.float64)
        return values.astype(bool) if are_truths else values

    def matrix(self) -> scipy.sparse.csr_matrix:
        """The probabilities or rates, with a row for each choice and a column for each state.

        A deadlock has a loop of weight 1, and so has a state that a limit has left unexplored.
        """
        sparse, arrays = display.optional("scipy.sparse"), display.optional("numpy")
        values, columns, starts = map(
            arrays.frombuffer, self._core.matrix(), [arrays.float64, arrays.int64, arrays.int64]
        )
        return sparse.csr_matrix((values, columns, starts), shape=(len(starts) - 1, self.states))

    def row_groups(self) -> NDArray[numpy.int64]:
        """The first row of each state in the matrix, and at the end the number of rows."""
        arrays = display.optional("numpy")
        starts: NDArray[numpy.int64] = arrays.frombuffer(self._core.row_groups(), arrays.int64)
        return starts

    def initial_states(self) -> list[int]:
        """Only an imported model can have several."""
        return self._core.initial_states()

    def labels(self) -> dict[str, list[int]]:
        """The members of `preds` and the labels that `explore` was given, each with its states."""
        return dict(self._core.labels())

    def transitions_from(self, state: int) -> list[Transition]:
        """The steps from the state of a number."""
        return [Transition(*parts) for parts in self._core.transitions(range(self.states)[state])]

    def export(
        self,
        path: File,
        format: Literal["tra", "drn", "umb", "dot", "json", "svg"] | None = None,
        *,
        minimise: bool = False,
    ) -> list[Path]:
        """Writes it for another tool, by default in the format of the file's extension, and gives the files written.

        With `minimise`, it writes the smallest bisimilar model that keeps the labels and the rewards.
        """
        extension = os.fspath(path).removesuffix(".gz").removesuffix(".xz").rpartition(".")[2]
        return self._core.export(path, format or extension, minimise)

    def diagram(self, *, minimise: bool = False) -> Page:
        """The transition system. Pointing at a state shows its bigraph."""
        return Page(self._core.html(minimise))

    def __len__(self) -> int:
        return self.states

    def __getitem__(self, number: int) -> State:
        state = self._core.state(range(self.states)[operator.index(number)])
        if state is None:
            raise Error("the states of an imported model are only numbers")
        return State(state)

    def __iter__(self) -> Iterator[State]:
        return map(self.__getitem__, range(self.states))

    def __repr__(self) -> str:
        return self._text

    def _repr_html_(self) -> str:
        return display.block(display.text(self), self.diagram().html if self.states <= MOST_DRAWN else "")
