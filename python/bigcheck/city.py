"""From a map to a bigraph."""

from __future__ import annotations

from dataclasses import dataclass, field

from . import _core
from .options import File


@dataclass(frozen=True)
class City:
    """The bigraph of a map.

    Attributes:
        text: For a model to include. It declares the controls, and `big city`.
        size: How many roads, segments, crossroads, blocks, buildings and joins it has, and what was skipped.
    """

    text: str = field(repr=False)
    size: dict[str, int]

    @classmethod
    def from_maps(cls, *maps: File, near: float | None = None) -> City:
        """Reads files of CityGML or OpenStreetMap XML. Places that are within `near` metres are joined."""
        return cls(*_core.city(list(maps), near))

    def save(self, path: File) -> None:
        """Writes it to a `.big` file."""
        _core.write_file(path, self.text)
