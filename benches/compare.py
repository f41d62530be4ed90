#!/usr/bin/env python3
"""Prints bigcheck's speed and memory beside BigraphER's, Storm's, KaSim's and its own, as Markdown tables.

    cargo build --release && python3 benches/compare.py

Run it on an idle Linux machine. It takes `bigrapher` from the PATH and `stormpy` and `kappy` from this Python, and
skips a peer that is missing. Answers are checked equal before a row counts. The exit status is 1 if a row failed; a missed
target is only reported.

sections:
  bigrapher    building the case studies and the given folders, against BigraphER
  twins        the whole job, building and memory, against Storm on hand-coded models
  solving      solving alone, against Storm on the same matrix (solving.py)
  plainly      variables, guards, `each` and clocks against the same system spelt out
  growth       crowds, rule lists and rings at ten times the size (crowds.py)
  natural      a node for each person, and closed links, against counters and names
  release      building the given folders and --large models, against the first release
  threads      two threads against one
  states       ten times the states
  scenery      ten times the unchanging scenery
  symmetry     models with very many symmetries
  simulation   steps per second, against `bigrapher sim`
  kasim        simulating crowds, against KaSim
  step         a simulated step among 100 and among 10,000 nodes
  large        30 million states, and the models of --large; runs only when named
"""

import argparse
import shlex
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

import against_bigrapher
import against_kasim
import against_storm
import plainly
import scaling
import shapes
from measure import ROOT, Bench

SECTIONS: dict[str, Callable[[Bench], None]] = {
    "bigrapher": against_bigrapher.building,
    "twins": against_storm.whole_job,
    "solving": against_storm.solving,
    "plainly": plainly.building,
    "growth": shapes.growth,
    "natural": shapes.natural,
    "release": shapes.against_release,
    "threads": scaling.threads,
    "states": scaling.states,
    "scenery": scaling.scenery,
    "symmetry": scaling.symmetry,
    "simulation": against_bigrapher.simulating,
    "kasim": against_kasim.simulating,
    "step": scaling.step,
    "large": scaling.large,
}


def options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    add = parser.add_argument
    add("folders", nargs="*", type=Path, help="more folders to search for model.big, for bigrapher and release")
    add("-s", "--sections", default=",".join(name for name in SECTIONS if name != "large"), metavar="A,B")
    add("--only", default="", metavar="REGEX", help="only the models whose name has a match, as in 'models/|rover'")
    add("--bigcheck", type=Path, default=ROOT / "target/release/bigcheck", metavar="FILE")
    add("--release", type=Path, metavar="FILE", help="the program of the first release, for the section release")
    add("--peer-timeout", type=int, default=300, metavar="S", help="stop BigraphER after this much CPU time (300)")
    add("--peer-jobs", type=int, default=1, metavar="N", help="runs of BigraphER at once (1)")
    add(
        "--large",
        type=Path,
        action="append",
        default=[],
        metavar="MODEL",
        help="one more for the sections large and release",
    )
    add("--solving", type=shlex.split, default=[], metavar="ARGUMENTS", help="passed on to solving.py")
    add("--keep", type=Path, metavar="DIR", help="write the generated models here, and leave them")
    parsed = parser.parse_intermixed_args()
    if unknown := set(parsed.sections.split(",")) - set(SECTIONS):
        parser.error(f"no such section: {', '.join(sorted(unknown))}")
    for path in (parsed.bigcheck, *parsed.folders, *parsed.large):
        if not path.exists():
            parser.error(f"{path} does not exist")
    return parsed


def main() -> int:
    given = options()
    with tempfile.TemporaryDirectory() as temporary:
        bench = Bench(
            binary=given.bigcheck.resolve(),
            scratch=given.keep or Path(temporary),
            only=given.only,
            folders=[folder.resolve() for folder in given.folders],
            large=given.large,
            release=given.release,
            solving_options=given.solving,
            peer_timeout=given.peer_timeout,
            peer_jobs=given.peer_jobs,
        )
        bench.scratch.mkdir(parents=True, exist_ok=True)
        for name in given.sections.split(","):
            SECTIONS[name](bench)
    return int(bench.failures > 0)


if __name__ == "__main__":
    sys.exit(main())
