"""A probabilistic model checker for bigraphs.

>>> import bigcheck
>>> coins = bigcheck.Model('''
...     atomic ctrl Tossed = 0;  atomic ctrl Heads = 0;  atomic ctrl Tails = 0;
...     react lucky = Tossed -[bias]-> Heads;
...     react unlucky = Tossed -[1 - bias]-> Tails;
...     big start = Tossed | Tossed;
...     begin pbrs  init start;  rules = [ {lucky, unlucky} ];  end''', bias=0.5)
>>> coins.explore().check("P=? [ F big(Heads) ]", exact=True).exact
Fraction(3, 4)

Start from `Model`. In a notebook, `%load_ext bigcheck` adds `%%big`, `%states`, `%simulate`, `%check` and `%clear_big`.
"""

from typing import Any

from . import _core, magics, options
from .city import City
from .display import Page, Picture
from .errors import Error, Message, ModelWarning
from .findings import Counts, Findings, Run
from .model import Model
from .path import Path, PathStep, RandomRun
from .progress import set_progress
from .space import StateSpace, Transition
from .state import Declaration, LabelledTransition, State, Step, Why
from .table import Table
from .verdict import Tree, Verdict, Verdicts

__version__ = _core.VERSION
__all__ = [
    "City",
    "Counts",
    "Declaration",
    "Error",
    "Findings",
    "LabelledTransition",
    "Message",
    "Model",
    "ModelWarning",
    "Page",
    "Path",
    "PathStep",
    "Picture",
    "RandomRun",
    "Run",
    "State",
    "StateSpace",
    "Step",
    "Table",
    "Transition",
    "Tree",
    "Verdict",
    "Verdicts",
    "Why",
    "set_progress",
    "set_threads",
]


def set_threads(threads: int | None) -> None:
    """Sets how many threads later calls use. `None` is all cores, which is the default."""
    _core.set_threads(options.count("threads", threads) or 0)


def load_ipython_extension(shell: Any) -> None:
    """Called by `%load_ext bigcheck`."""
    magics.register(shell)
