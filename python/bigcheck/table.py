"""Tables of results."""

from __future__ import annotations

import csv
import io
import math
import re
from collections.abc import Iterator
from functools import cached_property
from typing import TYPE_CHECKING, Any

from . import _core, display
from .options import File

if TYPE_CHECKING:
    import pandas

# A notebook shows no more rows.
MOST_SHOWN = 60

NUMBER = re.compile(r"-?(inf|[0-9]+(\.[0-9]+)?(e[-+]?[0-9]+)?)")


def value_of(cell: str) -> Any:
    if NUMBER.fullmatch(cell):
        return int(cell) if cell.lstrip("-").isdigit() else float(cell)
    return {"true": True, "false": False, "": None}.get(cell, cell)


class Table:
    """A table, as the command line writes it in CSV.

    Iterating gives a dictionary for each row. `table[0]` is a row, and `table["name"]` a column. What is unknown is
    `None`.
    """

    def __init__(self, text: str) -> None:
        self._text = text

    @cached_property
    def _words(self) -> set[str]:
        """The columns whose cells are text, even if they look like numbers. These are those of a strategy."""
        return {"constants", "property", "action", "next_memory", "term", "rule", "values"}

    def _values(self, cells: list[str]) -> list[Any]:
        return [
            cell if name in self._words else value_of(cell) for name, cell in zip(self._cells[0], cells, strict=False)
        ]

    @cached_property
    def _cells(self) -> list[list[str]]:
        # A cell with the term of a state may be longer than the reader allows.
        limit = csv.field_size_limit(max(csv.field_size_limit(), len(self._text)))
        try:
            return list(csv.reader(io.StringIO(self._text)))
        finally:
            csv.field_size_limit(limit)

    @property
    def columns(self) -> list[str]:
        """The headings."""
        return list(self._cells[0])

    def to_pandas(self) -> pandas.DataFrame:
        """As a data frame with the same columns. What is unknown is NaN."""
        rows = [[math.nan if it is None else it for it in self._values(cells)] for cells in self._cells[1:]]
        frame: pandas.DataFrame = display.optional("pandas").DataFrame(rows, columns=self.columns)
        return frame

    def to_csv(self, path: File | None = None) -> str:
        """As CSV, which also goes to a file if one is given."""
        return saved(self._text, path)

    def _row(self, cells: list[str]) -> dict[str, Any]:
        return dict(zip(self._cells[0], self._values(cells), strict=False))

    def __len__(self) -> int:
        return len(self._cells) - 1

    def __iter__(self) -> Iterator[dict[str, Any]]:
        return map(self._row, self._cells[1:])

    def __getitem__(self, key: int | str | slice) -> Any:
        if isinstance(key, slice):
            return list(self)[key]
        if isinstance(key, str):
            return [row[key] for row in self]
        return self._row(self._cells[range(1, len(self._cells))[key]])

    def __repr__(self) -> str:
        return self._text.rstrip("\n")

    def _repr_html_(self) -> str:
        more = display.text(f"and {len(self) - MOST_SHOWN:,} more rows") if len(self) > MOST_SHOWN else ""
        return display.block(display.table(self.columns, self._cells[1 : MOST_SHOWN + 1]), more)


def saved(text: str, path: File | None) -> str:
    if path is not None:
        _core.write_file(path, text)
    return text
