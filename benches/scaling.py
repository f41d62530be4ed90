"""bigcheck against itself: more threads, more states, more scenery, more symmetry, and models beyond the peers."""

from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from statistics import median

import synthetic
from against_storm import TWINS, twin
from measure import Bench, Checked, encloses, heading, require, row, verdict

THREAD_ROUNDS = 9
TENFOLD_STATES = (("virus 5 3", "virus 6 3"), ("rover 4 4", "rover 5 4"), ("budding 190", "budding 600"))
COST_COLUMNS = ("model", "states", "transitions", "ns per trans.", "B per state", "time ratio", "memory ratio")
# Graphs on 9 unlabelled vertices (OEIS A000088); 51 x 51 counts before fission and 20 x 51 after it.
SYMMETRIC = (("proteins", 50, 3621), ("graphs", 9, 274_668))


def generate(bench: Bench, family: str, size: int) -> Path:
    return synthetic.write(family, size, bench.scratch / f"{family}-{size}")


def threads(bench: Bench) -> None:
    """The last column is what the machine allows: the gain from running two one-thread jobs at once."""
    heading("Exploring with two threads", "twin", "states", "one, s", "two, s", "times faster", "two processes")
    ratios = []
    for name in filter(bench.wants, TWINS):
        with bench.row(name):
            rounds = [thread_round(bench, twin(bench, name) / "model.big") for _ in range(THREAD_ROUNDS)]
            require(all(each.model == rounds[0][0].model for runs in rounds for each in runs), "the models differ")
            one, two, *pair = (median(each.build for each in column) for column in zip(*rounds))
            ratios.append(one / two)
            row(name, rounds[0][0].model["states"], one, two, ratios[-1], sum(one / each for each in pair))
    if ratios:
        verdict("Times faster, least", min(ratios), at_least=1.7)


def thread_round(bench: Bench, model: Path) -> list[Checked]:
    """One thread, two threads, and two processes. They take turns, so that a slow spell hits them all."""

    def build(count: int) -> Checked:
        return bench.check(model, "--threads", count)

    with ThreadPoolExecutor(2) as pool:
        return [build(1), build(2), *pool.map(build, (1, 1))]


def cost_rows(bench: Bench, small: Path, large: Path) -> tuple[float, float]:
    """Prints what two models cost to build, and gives the ratios of time per transition and of memory per state."""
    # What a process needs for the smallest model is no cost of the states, and would flatter the ratio.
    floor = bench.peak_megabytes(twin(bench, "virus 2 1") / "model.big")
    costs = []
    for folder in (small, large):
        built = bench.timed(folder / "model.big")
        states, transitions = built.size
        megabytes = bench.peak_megabytes(folder / "model.big") - floor
        costs.append((built.build * 1e9 / transitions, megabytes * 2**20 / states))
        ratios = costs[-1][0] / costs[0][0], costs[-1][1] / costs[0][1]
        row(folder.name, states, transitions, *costs[-1], *ratios)
    return ratios


def cost_verdicts(ratios: list[tuple[float, float]], at_most: float) -> None:
    for what, each in zip(("Time per transition", "Memory per state"), zip(*ratios)):
        verdict(f"{what}, greatest ratio", max(each), at_most=at_most)


def states(bench: Bench) -> None:
    heading("Ten times the states", *COST_COLUMNS)
    ratios = []
    for small, large in TENFOLD_STATES:
        if bench.wants(large):
            with bench.row(large):
                ratios.append(cost_rows(bench, twin(bench, small), twin(bench, large)))
    cost_verdicts(ratios, 1.5)


def scenery(bench: Bench) -> None:
    heading("Ten times the scenery", *COST_COLUMNS)
    ratios = []
    for family in filter(bench.wants, ("floor-plan", "plan-library")):
        with bench.row(family):
            folders = [generate(bench, family, size) for size in (100, 1000)]
            small, large = (bench.check(folder / "model.big", folder / "props.pctl") for folder in folders)
            require(small.size == large.size, f"the scenery changed the size: {small.size}, {large.size}")
            require(encloses(small.results["soon"], large.results["soon"]["value"]), "the scenery changed the answer")
            ratios.append(cost_rows(bench, *folders))
    cost_verdicts(ratios, 2)


def symmetry(bench: Bench) -> None:
    heading("Symmetry", "model", "states", "transitions", "seconds")
    for family, size, expected in SYMMETRIC:
        if bench.wants(family):
            with bench.row(family):
                folder = generate(bench, family, size)
                ours = bench.timed(folder / "model.big", folder / "props.pctl")
                require(ours.model["states"] == expected, f"{ours.model['states']} states, not {expected}")
                row(folder.name, *ours.size, ours.wall)


def step_seconds(bench: Bench, folder: Path) -> float:
    """The time of one step: runs of two lengths are subtracted, which leaves out reading and setting up."""

    def simulate(steps: int) -> Checked:
        options = ("-c", f"n={steps}", "--runs", 2, "--seed", 1, "--threads", 1)
        ours = bench.timed("simulate", folder / "model.big", folder / "props.pctl", *options)
        # The last step earns its reward without being taken.
        require(ours.steps == 2 * (steps - 1), f"{ours.steps} steps in two runs of {steps}")
        return ours

    steps, shortest = 1000, simulate(1).wall
    while (wall := simulate(steps).wall) < 0.3 + 3 * shortest:
        steps *= 8
    return (wall - shortest) / (2 * (steps - 1))


def step(bench: Bench) -> None:
    heading("The cost of a simulated step", "model", "100 nodes, us", "10,000, us", "ratio")
    for family in filter(bench.wants, ("named-ring", "closed-ring")):
        with bench.row(family):
            small, large = (step_seconds(bench, generate(bench, family, nodes)) for nodes in (100, 10_000))
            row(family, small * 1e6, large * 1e6, large / small)


def large(bench: Bench) -> None:
    heading("Large models", "model", "states", "transitions", "complete", "build, s", "all, s", "MB", "B per state")
    folder = twin(bench, "rover 9 3")
    jobs = {folder.name: [folder / "model.big", folder / "props.pctl"], **{path.name: [path] for path in bench.large}}
    for name in filter(bench.wants, jobs):
        with bench.row(name):
            ours = bench.check(*jobs[name])
            complete = "yes" if ours.model["complete"] else "no"
            per_state = ours.megabytes * 2**20 / ours.model["states"]
            row(name, *ours.size, complete, ours.build, ours.wall, ours.megabytes, per_state)
            for key, result in ours.results.items():
                row(f"  {key}", f"{result['lower']} to {result['upper']}")
