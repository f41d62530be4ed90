"""Turns keyword arguments into the groups that the compiled part takes."""

from __future__ import annotations

import math
import numbers
import os
import re
import sys
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from pathlib import Path
from typing import Literal, SupportsFloat, TypeAlias

File: TypeAlias = "str | os.PathLike[str]"
Properties: TypeAlias = "File | Iterable[File]"
"""Text in PRISM's language, the path of a property file, or several of these, which are read as one."""
Constant: TypeAlias = "SupportsFloat | File"
"""A number, a truth, a string, or the path of a table."""
Values: TypeAlias = "Constant | Iterable[Constant]"
Names: TypeAlias = "str | Iterable[str]"
Scale: TypeAlias = Literal["auto", "linear", "log"]
Constants: TypeAlias = list[tuple[str, list[str]]]

# No formula looks like this.
PROPERTY_FILE = re.compile(r"[^\n\[\]\"]*\.(pctl|csl|props?|ltl|ctl)", re.IGNORECASE)


@dataclass(frozen=True)
class Limits:
    max_states: int | None = None
    timeout: float | None = None
    max_memory: int | None = None


@dataclass(frozen=True)
class Questions:
    sources: list[str | Path]
    select: list[str]
    under: str | None
    show: list[str]

    def texts(self) -> list[str]:
        """Good enough to look for a name in. A file that cannot be read is left to be reported when it is used."""
        files = [source for source in self.sources if isinstance(source, Path) and source.is_file()]
        read = [file.read_bytes().replace(b"\0", b"").decode(errors="replace") for file in files]
        return [*(source for source in self.sources if isinstance(source, str)), *read, *self.show]


@dataclass(frozen=True)
class Checking:
    precision: float = 1e-6
    exact: bool = False
    strategies: bool = False
    trees: bool = False
    hints: bool = False
    guided: bool = False

    def __post_init__(self) -> None:
        if not isinstance(self.precision, numbers.Real):
            raise TypeError(f"precision must be a number, not {self.precision!r}")
        for switch in ("exact", "trees", "hints", "guided"):
            object.__setattr__(self, switch, bool(getattr(self, switch)))


@dataclass(frozen=True)
class Simulation:
    seed: int = 0
    runs: int | None = None
    width: float | None = None
    confidence: float | None = None
    max_steps: int | None = None
    steps: int | None = None
    time: float | None = None
    every: float | None = None
    importance: str | None = None

    def __post_init__(self) -> None:
        if not (isinstance(self.seed, numbers.Integral) and 0 <= int(self.seed) < 2**64):
            raise ValueError(f"seed must be a whole number of at least 0, not {self.seed!r}")


@dataclass(frozen=True)
class Plot:
    x_axis: str | None
    title: str | None
    x_label: str | None
    x_scale: str
    y_labels: list[str]
    y_scales: list[str]


def names(given: Names) -> list[str]:
    return [given] if isinstance(given, str) else list(given)


def count(name: str, given: float | None) -> int | None:
    """Also takes `1e6`."""
    if given is not None and not (given >= 1 and float(given).is_integer()):
        raise ValueError(f"{name} must be a whole number of at least 1, not {given!r}")
    return None if given is None else min(int(given), sys.maxsize)


def limits(max_states: float | None, timeout: float | None, max_memory: float | None) -> Limits:
    if timeout is not None and not timeout >= 0:
        raise ValueError(f"timeout must be a number of seconds, not {timeout!r}")
    return Limits(count("max_states", max_states), timeout, count("max_memory", max_memory))


def questions(properties: Properties, select: Names = (), under: str | None = None, show: Names = ()) -> Questions:
    def source(given: File) -> str | Path:
        return given if isinstance(given, str) and not PROPERTY_FILE.fullmatch(given) else Path(given)

    several = [properties] if isinstance(properties, str | os.PathLike) else properties
    return Questions([source(given) for given in several], names(select), under, names(show))


def written(name: str, value: object) -> str:
    """As `-c` takes it. A float keeps its shortest digits, so `0.1` is exactly a tenth."""
    if isinstance(value, bool) or type(value).__name__ in ("bool", "bool_"):
        return str(value).lower()
    if isinstance(value, numbers.Integral):
        return str(int(value))
    if isinstance(value, Fraction):
        return f"{value.numerator}/{value.denominator}"
    if isinstance(value, Decimal):
        return str(value)
    if isinstance(value, numbers.Real):
        if not math.isfinite(value):
            raise ValueError(f"the constant `{name}` must be finite, not {value}")
        return str(value)
    if getattr(value, "shape", None) == () and hasattr(value, "item"):
        return written(name, value.item())
    if isinstance(value, str | os.PathLike):
        return f'"{os.fspath(value)}"'
    if isinstance(value, Iterable):
        raise TypeError(f"the constant `{name}` takes one value here; `Model.sweep` takes several")
    raise TypeError(f"the constant `{name}` must be a number, a truth, a string or a path, not {type(value).__name__}")


def items(groups: Iterable[Mapping[str, object] | None]) -> Iterator[tuple[str, object]]:
    for group in groups:
        for name, value in (group or {}).items():
            yield from value.items() if name == "constants" and isinstance(value, Mapping) else [(name, value)]


def single(*groups: Mapping[str, object] | None) -> Constants:
    return [(name, [written(name, value)]) for name, value in items(groups)]


def swept(*groups: Mapping[str, object] | None) -> Constants:
    def several(values: object) -> Iterable[object]:
        is_one = isinstance(values, str) or getattr(values, "shape", None) == ()
        return values if isinstance(values, Iterable) and not is_one else [values]

    return [(name, [written(name, value) for value in several(values)]) for name, values in items(groups)]
