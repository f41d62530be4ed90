"""Pictures, and the HTML by which things show themselves in a notebook. It loads nothing and runs no script."""

from __future__ import annotations

import base64
import importlib
import os
from collections.abc import Iterable, Sequence
from html import escape
from typing import Any

from . import _core
from .options import File


class Picture:
    """An SVG picture. `str()` gives its text."""

    def __init__(self, svg: str) -> None:
        self.svg = svg

    def save(self, path: File) -> None:
        """Writes it to an `.svg` file."""
        if not os.fspath(path).lower().endswith(".svg"):
            raise ValueError(f"a picture is SVG, so its name must end in .svg, unlike {os.fspath(path)!r}")
        _core.write_file(path, self.svg)

    def __str__(self) -> str:
        return self.svg

    def __repr__(self) -> str:
        return "<bigcheck.Picture>"

    def _repr_svg_(self) -> str:
        return self.svg


class Page:
    """Some HTML that needs nothing else. `str()` gives its text."""

    def __init__(self, html: str) -> None:
        self.html = html

    def save(self, path: File) -> None:
        """Writes it to an `.html` file."""
        _core.write_file(path, f'<!DOCTYPE html>\n<meta charset="utf-8">\n{self.html}')

    def __str__(self) -> str:
        return self.html

    def __repr__(self) -> str:
        return "<bigcheck.Page>"

    def _repr_html_(self) -> str:
        return self.html


def block(*parts: str) -> str:
    """The classes keep a notebook from typesetting what stands between dollar signs."""
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def text(plain: object) -> str:
    return f'<pre style="white-space: pre-wrap">{escape(str(plain))}</pre>'


def image(picture: Picture, title: str) -> str:
    """As an image, the picture's style cannot reach the rest of the page."""
    data = base64.b64encode(picture.svg.encode()).decode()
    return f'<img style="max-width: 100%" alt="{escape(title)}" src="data:image/svg+xml;base64,{data}">'


def table(heading: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    def line(tag: str, cells: Iterable[object]) -> str:
        texts = (escape("" if cell is None else str(cell)) for cell in cells)
        return "<tr>" + "".join(f'<{tag} style="text-align: left">{cell}</{tag}>' for cell in texts) + "</tr>"

    return (
        f"<table><thead>{line('th', heading)}</thead><tbody>{''.join(line('td', row) for row in rows)}</tbody></table>"
    )


def optional(module: str) -> Any:
    """Imports a package that only some methods need."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        package = module.partition(".")[0]
        raise ImportError(f"this needs {package}: run `pip install {package}`", name=package) from error
