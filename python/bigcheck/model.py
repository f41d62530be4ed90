"""A model, and the work that starts from one."""

from __future__ import annotations

import copy
import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from functools import cached_property
from typing import Literal, TypeVar

from . import _core, display, options
from .errors import Error, issue
from .findings import Counts, Findings, Results
from .options import Checking, Constant, File, Names, Properties, Simulation, Values
from .path import Path, RandomRun
from .space import StateSpace
from .state import Declaration, State
from .verdict import Verdict

# A notebook draws no more of a model's declarations.
MOST_DRAWN = 30

R = TypeVar("R", bound=Results)


class Model:
    """A bigraph model, with the values of its constants.

    A constant is a number, a `Fraction`, a truth, a string, or the path of a file that replaces a table. It may also be
    left open until a sweep gives it values. Includes and tables are relative to the model's file, or for a text to the
    working directory.

    Properties are text in PRISM's language, the path of a property file, or a list of these, which is read as one.

    Long calls let other threads run, and stop on Ctrl-C. Most take limits, after which their answers have wider bounds:
    `max_states`, `timeout` in seconds, and `max_memory` in bytes. Further keyword arguments are constants, of the model
    or of the properties; a name that is taken goes into the mapping `constants`.
    """

    def __init__(self, text: str, /, **constants: Constant) -> None:
        if isinstance(text, os.PathLike) or text.endswith(".big") and not any(map(str.isspace, text)):
            raise Error(f"`Model` takes the text of a model; to read a file, call `Model.open({os.fspath(text)!r})`")
        core = _core.Model.from_text(text, os.getcwd())
        self._start("<model>", lambda _: core, options.single(constants))

    def _start(
        self, name: File, read: Callable[[File], _core.Model], constants: options.Constants, is_imported: bool = False
    ) -> Model:
        self._name, self._read, self._constants, self._is_imported = os.fspath(name), read, constants, is_imported
        self._folder, self._first = os.getcwd(), read(name)
        if not is_imported:
            self._model.validate()
        return self

    @property
    def _model(self) -> _core.Model:
        """A relative path stays relative to where the model was opened."""
        has_moved = os.getcwd() != self._folder and not os.path.isabs(self._name)
        core = self._read(os.path.join(self._folder, self._name)) if has_moved else self._first
        return core.with_constants(self._constants)

    @classmethod
    def open(cls, path: File, /, **constants: Constant) -> Model:
        """Reads a `.big` file, or takes one that `import_file` would."""
        if _core.Model.is_importable(path):
            return cls.import_file(path).with_constants(**constants)
        return cls.__new__(cls)._start(path, _core.Model.open, options.single(constants))

    @classmethod
    def import_file(cls, path: File, kind: Literal["dtmc", "ctmc", "mdp"] | None = None) -> Model:
        """Takes a `.tra`, `.pexp` or `.umb` file of PRISM or Storm. `kind` is for a file that leaves that open."""
        if not os.path.exists(path):
            raise Error(f"the file `{os.fspath(path)}` does not exist")
        return cls.__new__(cls)._start(path, lambda file: _core.Model.import_file(file, kind), [], is_imported=True)

    def with_constants(self, /, **constants: Constant) -> Model:
        """The same model, with these values."""
        model = copy.copy(self)
        model._constants = self._constants + options.single(constants)
        vars(model).pop("_loaded", None)
        return model

    @cached_property
    def _loaded(self) -> _core.Loaded:
        return self._model.load()

    @property
    def kind(self) -> str | None:
        """`dtmc`, `ctmc`, `mdp` or `lts`. It is `None` without a system block."""
        return self.explore().kind if self._is_imported else self._loaded.kind()

    @property
    def initial(self) -> State:
        """The initial state, after the instantaneous rules."""
        return State(self._loaded.state(None))

    def state(self, term: str) -> State:
        """The state that a ground term settles to."""
        return State(self._loaded.state(term))

    @property
    def rules(self) -> dict[str, Declaration]:
        """By name."""
        return {it.name: it for it in map(Declaration, self._loaded.declarations([])) if it.is_rule}

    @property
    def bigraphs(self) -> dict[str, Declaration]:
        """By name. The initial one is also `init`."""
        return {it.name: it for it in map(Declaration, self._loaded.declarations([])) if not it.is_rule}

    def draw(self, name: str) -> Declaration:
        """The bigraph or rule of a name, or a member of a family, such as `floor(3)`."""
        return Declaration(self._loaded.declarations([name])[0])

    def explore(
        self,
        max_states: float | None = None,
        timeout: float | None = None,
        *,
        max_memory: float | None = None,
        labels: Names = (),
        declarations: Properties = (),
    ) -> StateSpace:
        """Builds the state space.

        Args:
            labels: Declared bigraphs or spatial formulas to export and draw as labels, beside those in `preds`.
            declarations: Properties whose labels and reward structures are exported too.
        """
        core = self._model.with_limits(options.limits(max_states, timeout, max_memory))
        return StateSpace(core.explore(options.names(labels), options.questions(declarations)))

    def check(
        self,
        property: Properties,
        /,
        *,
        exact: bool = False,
        precision: float = 1e-6,
        guided: bool = False,
        show: Names = (),
        tree: bool = False,
        max_states: float | None = None,
        timeout: float | None = None,
        max_memory: float | None = None,
        constants: Mapping[str, Constant] | None = None,
        **more: Constant,
    ) -> Verdict:
        """Builds the state space and checks one property, as `StateSpace.check` does.

        With `guided`, it explores only what the answer depends on, so the model may be infinite.
        """
        core = self._set(options.single(constants, more), options.limits(max_states, timeout, max_memory))
        checking = Checking(precision, exact, trees=tree, guided=guided)
        return checked(core, options.questions(property, show=show), checking).runs[0].verdicts.only()

    def sweep(
        self,
        properties: Properties = (),
        /,
        *,
        select: Names = (),
        under: str | None = None,
        exact: bool = False,
        precision: float = 1e-6,
        guided: bool = False,
        hints: bool = False,
        show: Names = (),
        tree: bool = False,
        max_states: float | None = None,
        timeout: float | None = None,
        max_memory: float | None = None,
        constants: Mapping[str, Values] | None = None,
        **more: Values,
    ) -> Findings:
        """Checks properties for each combination of the constants' values, of which the first varies slowest.

        The options are those of `check` and `StateSpace.check_all`. `hints` looks for signs of modelling mistakes.
        """
        core = self._set(options.swept(constants, more), options.limits(max_states, timeout, max_memory))
        checking = Checking(precision, exact, trees=tree, hints=hints, guided=guided)
        return checked(core, options.questions(properties, select, under, show), checking)

    def simulate(
        self,
        property: Properties,
        /,
        *,
        runs: float | None = None,
        seed: int = 0,
        width: float | None = None,
        confidence: float | None = None,
        max_steps: float | None = None,
        importance: str | None = None,
        timeout: float | None = None,
        max_memory: float | None = None,
        constants: Mapping[str, Constant] | None = None,
        **more: Constant,
    ) -> Verdict:
        """Estimates one property from random runs. The same seed gives the same answer, on any number of threads.

        Args:
            runs: How many to make. By default, enough for the `width`.
            width: That of the confidence interval, 0.02 by default. For a reward it is relative to the value.
            confidence: How often an interval contains the true value, 0.95 by default.
            max_steps: After so many, a run counts as undecided.
            importance: For a rare event, a state expression that rises on the way to it. The width is then relative.
        """
        core = self._set(options.single(constants, more), options.limits(None, timeout, max_memory))
        how = Simulation(seed, options.count("runs", runs), width, confidence, options.count("max_steps", max_steps))
        findings = Findings(core.estimate(options.questions(property), replace(how, importance=importance)))
        return findings.runs[0].verdicts.only()

    def estimate(
        self,
        properties: Properties,
        /,
        *,
        select: Names = (),
        under: str | None = None,
        runs: float | None = None,
        seed: int = 0,
        width: float | None = None,
        confidence: float | None = None,
        max_steps: float | None = None,
        importance: str | None = None,
        timeout: float | None = None,
        max_memory: float | None = None,
        constants: Mapping[str, Values] | None = None,
        **more: Values,
    ) -> Findings:
        """As `sweep`, but from random runs, with the options of `simulate`."""
        core = self._set(options.swept(constants, more), options.limits(None, timeout, max_memory))
        how = Simulation(seed, options.count("runs", runs), width, confidence, options.count("max_steps", max_steps))
        questions = options.questions(properties, select, under)
        return reported(Findings(core.estimate(questions, replace(how, importance=importance))))

    def random_run(
        self,
        steps: float | None = None,
        *,
        time: float | None = None,
        seed: int = 0,
        properties: Properties = (),
        under: str | None = None,
        show: Names = (),
        timeout: float | None = None,
        max_memory: float | None = None,
    ) -> RandomRun:
        """Makes one run of so many steps, 1,000 by default, or up to a time.

        `under` names one of the `properties`, whose strategy the run then follows.
        """
        core = self._model.with_limits(options.limits(None, timeout, max_memory))
        how = Simulation(seed, steps=options.count("steps", steps), time=time)
        return RandomRun(core.random_run(options.questions(properties, (), under, show), how))

    def counts(
        self,
        quantities: Names,
        /,
        *,
        steps: float | None = None,
        time: float | None = None,
        every: float | None = None,
        runs: float | None = None,
        seed: int = 0,
        confidence: float | None = None,
        properties: Properties = (),
        under: str | None = None,
        timeout: float | None = None,
        max_memory: float | None = None,
        constants: Mapping[str, Values] | None = None,
        **more: Values,
    ) -> Counts:
        """Follows patterns and state expressions over time, in one run or as means of several, for each point of a sweep.

        Args:
            steps, time: Where a run ends.
            every: The spacing of the counts. By default, one run is counted after each step.
            properties, under: For the labels that the expressions use, and a strategy to follow.
        """
        core = self._set(options.swept(constants, more), options.limits(None, timeout, max_memory))
        how = Simulation(
            seed, options.count("runs", runs), None, confidence, None, options.count("steps", steps), time, every
        )
        return reported(Counts(core.counts(options.names(quantities), options.questions(properties, (), under), how)))

    def check_trace(
        self,
        trace: File | Path | Iterable[State],
        properties: Properties = (),
        /,
        *,
        follows_rules: bool = False,
        select: Names = (),
        timeout: float | None = None,
        constants: Mapping[str, Constant] | None = None,
        **more: Constant,
    ) -> Findings:
        """Checks properties on a sequence of states: a file or a text of terms that each end in `;`, a path, or states.

        With `follows_rules`, it also looks for the first step that no rule allows.
        """
        if isinstance(trace, RandomRun):
            trace = trace.trace
        elif not isinstance(trace, str | os.PathLike):
            trace = "".join(f"{state};\n" for state in (trace.states if isinstance(trace, Path) else trace))
        if trace == "":
            raise Error("the trace has no state")
        source = (None, trace) if isinstance(trace, str) and ";" in trace else (trace, "")
        core = self._set(options.single(constants, more), options.limits(None, timeout, None))
        return Findings(core.check_trace(source, follows_rules, options.questions(properties, select), Checking()))

    def _set(self, constants: options.Constants, limits: options.Limits) -> _core.Model:
        return self._model.with_constants(constants).with_limits(limits)

    def __repr__(self) -> str:
        return f"<bigcheck.Model {self._name}>"

    def _repr_html_(self) -> str | None:
        if self._is_imported:
            return None
        try:
            start = (
                [Declaration(it) for it in self._loaded.declarations(["init"])] if self.kind else self.bigraphs.values()
            )
        except Error as error:
            return display.block(display.text(f"{self!r} cannot be drawn yet: {error.message}"))
        shown = [*start, *self.rules.values()]
        more = display.text(f"and {len(shown) - MOST_DRAWN} more") if len(shown) > MOST_DRAWN else ""
        return display.block(*(f"<p>{display.image(it.picture(), it.name)}</p>" for it in shown[:MOST_DRAWN]), more)


def checked(core: _core.Model, questions: options.Questions, checking: Checking) -> Findings:
    findings = core.check(questions, checking)
    return reported(Findings(findings, lambda: core.check(questions, replace(checking, strategies=True))))


def reported(results: R) -> R:
    """The other points of a sweep have their results, so the mistakes of some are only warnings."""
    issue(results.errors)
    return results
