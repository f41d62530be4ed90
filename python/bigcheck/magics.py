"""The magics that `%load_ext bigcheck` adds to a notebook."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from typing import Any

from . import display
from .buffer import EARLIER_CELL, KEYWORD, THIS_CELL, Buffer, in_cell, parse
from .display import Page
from .errors import Error, ModelWarning, issue
from .model import Model
from .path import RandomRun
from .space import StateSpace
from .verdict import Verdict, Verdicts

# `%states` explores no further, unless it is given a number.
MOST_STATES = 500


class CellError(Error):
    """A notebook shows it without a traceback, since the mistake is in the cell."""

    def _render_traceback_(self) -> list[str]:
        return [KEYWORD.sub(r"declare it first, as in `const int \1 = 1;`", message) for message in self.messages]


class Magics:
    """The buffer of one kernel, and the state space of its model."""

    def __init__(self, shell: Any) -> None:
        self.shell, self.buffer, self.cells = shell, Buffer(), 0
        self.made: Model | None = None
        self.explored: tuple[Model, StateSpace] | None = None

    def model(self) -> Model:
        """The variable may also hold a model that was opened, or given other constants."""
        own = self.shell.user_ns.get("model")
        model = own if isinstance(own, Model) else self.made
        if model is None:
            raise Error("there is no model yet: give a `%%big` cell a block from `begin` to `end`")
        return model

    def big(self, line: str, cell: str) -> None:
        """Adds the cell's declarations to the buffer, in place of those of the same names, and draws them.

        Once there is a system block, the variable `model` holds the model. A cell with an error changes nothing.
        """
        if line.strip():
            raise Error("`%%big` takes no arguments: start the declarations on the next line")
        self.cells += 1
        try:
            statements = parse(cell, self.cells)
        except Error as error:
            lines = cell.split("\n")
            raise Error(
                [in_cell(it, THIS_CELL, it.line, lines[it.line - 1]) if it.line else it for it in error.messages]
            ) from None
        buffer = self.buffer.plus(statements)
        try:
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always", ModelWarning)
                model = Model(buffer.text())
                drawable = {"Bigraph": model.bigraphs, "Rule": model.rules}
        except Error as error:
            raise Error(buffer.located(error.messages, self.cells)) from None
        doubts = buffer.located(
            [it.message.message for it in caught if isinstance(it.message, ModelWarning)], self.cells
        )
        issue([doubt for doubt in doubts if doubt.file != EARLIER_CELL])
        self.buffer = buffer
        if model.kind is not None:
            self.shell.user_ns["model"] = self.made = model
        for statement in (it for block in statements for it in (block, *block.members)):
            for name in statement.names:
                if name in drawable.get(statement.kind, {}):
                    display.optional("IPython.display").display(drawable[statement.kind][name])

    def clear_big(self, line: str) -> None:
        """Empties the buffer."""
        if self.made is not None and self.shell.user_ns.get("model") is self.made:
            del self.shell.user_ns["model"]
        self.buffer, self.made, self.explored = Buffer(), None, None

    def states(self, line: str) -> Page:
        """`%states [N]` draws the transition system, up to N states. Pointing at a state shows its bigraph."""
        space = self.model().explore(max_states=number(line, "%states 200") if line.strip() else MOST_STATES)
        return Page(display.block(display.text(space), space.diagram().html))

    def simulate(self, line: str) -> RandomRun:
        """`%simulate N [SEED]` draws one run of N steps, or in an `sbrs` up to time N."""
        length, _, seed = line.strip().partition(" ")
        if not (seed := seed.strip() or "0").isdecimal():
            raise Error(f"expected a whole number as the seed, but found `{seed}`")
        model, end, start = self.model(), number(length, "%simulate 20"), int(seed)
        return model.random_run(time=end, seed=start) if model.kind == "ctmc" else model.random_run(end, seed=start)

    def check(self, line: str, cell: str | None = None) -> Verdict | Verdicts:
        """`%check PROPERTY` checks one property, and `%%check` all those of its cell. Verdicts come with their paths."""
        model = self.model()
        if self.explored is None or self.explored[0] is not model:
            self.explored = model, model.explore()
        verdicts = self.explored[1].check_all(line if cell is None else f"{line}\n{cell}")
        if len(verdicts) == 0:
            raise Error('there is no property to check: write one such as `%check P=? [ F "goal" ]`')
        return verdicts.only() if len(verdicts) == 1 else verdicts


def number(text: str, example: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise Error(f"expected a number, as in `{example}`, but found `{text.strip()}`") from None


def magic(method: Callable[..., object]) -> Any:
    def run(*arguments: str) -> object:
        try:
            return method(*arguments)
        except Error as error:
            raise CellError(error.messages) from None
        except ValueError as error:
            raise CellError(str(error)) from None

    run.__doc__ = method.__doc__
    # Braces and dollars belong to the model, not to Python's variables.
    return display.optional("IPython.core.magic").no_var_expand(run)


def register(shell: Any) -> None:
    magics = Magics(shell)
    shell.register_magic_function(magic(magics.big), "cell", "big")
    shell.register_magic_function(magic(magics.check), "line_cell", "check")
    for name in ("states", "simulate", "clear_big"):
        shell.register_magic_function(magic(getattr(magics, name)), "line", name)
