"""A line that shows long work going on, and vanishes when it ends."""

from __future__ import annotations

import sys
from collections.abc import Callable
from typing import Any

# In seconds. Shorter work shows nothing.
PATIENCE = 0.5
INTERVAL = 0.2

_observer: bool | Callable[[str], object] = True


def set_progress(observer: bool | Callable[[str], object]) -> None:
    """Says what becomes of the progress of long calls.

    By default, or after `True`, it is shown in a notebook and on a terminal. `False` shows nothing. A function gets
    each line, such as `2 s, exploring: 1,200,000 states, 5,000,000 transitions, 120 MiB`. If it raises an exception,
    the work stops.
    """
    global _observer
    _observer = observer


class Meter:
    """The progress of one call."""

    def __init__(self) -> None:
        self._due = PATIENCE
        self._output: Any = None
        self._is_on_terminal = False

    def update(self, seconds: float, state: str) -> None:
        if seconds < self._due or _observer is False:
            return
        self._due, line = seconds + INTERVAL, f"{seconds:.0f} s, {state or 'working'}"
        ipython: Any = sys.modules.get("IPython")
        if callable(_observer):
            _observer(line)
        elif self._output is not None:
            self._output.update({"text/plain": line}, raw=True)
        elif ipython is not None and hasattr(ipython.get_ipython(), "kernel"):
            self._output = ipython.display.display({"text/plain": line}, raw=True, display_id=True)
        elif sys.stderr is not None and sys.stderr.isatty():
            self._is_on_terminal = True
            print(f"\r{line}\x1b[K", end="", file=sys.stderr, flush=True)

    def close(self) -> None:
        if self._output is not None:
            self._output.update({"text/plain": ""}, raw=True)
        if self._is_on_terminal:
            print("\r\x1b[K", end="", file=sys.stderr, flush=True)
