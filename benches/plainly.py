"""What it costs to say a model plainly: variables, guards, `each` and clocks against the same system spelt out."""

from collections.abc import Callable
from pathlib import Path
from statistics import median

from measure import Bench, heading, require, row, verdict

ROUNDS = 5

# The plain text, and its twin.
Pair = tuple[str, str]


def tanks() -> Pair:
    """Three tanks in a row. The first is filled, each pours into the next, and the last drains."""
    shared = """int top = 60; atomic fun ctrl Tank(place, level) = 0;
        big start = Tank(1, 0) | Tank(2, 0) | Tank(3, 0);"""
    plain = """react fill = Tank(1, ?a) -[2]-> Tank(1, a + 1) if a < top;
        react pour = Tank(?i, ?a) | Tank(i + 1, ?b) -[a]-> Tank(i, a - 1) | Tank(i + 1, b + 1) if a > 0, b < top;
        react drain = Tank(3, ?a) -[1]-> Tank(3, a - 1) if a > 0;
        begin sbrs init start; rules = [ {fill, pour, drain} ]; end"""
    twin = """fun react fill(b) = Tank(1, b) -[2]-> Tank(1, b + 1);
        fun react pour(i, a, b) = Tank(i, a) | Tank(i + 1, b) -[a]-> Tank(i, a - 1) | Tank(i + 1, b + 1);
        fun react drain(a) = Tank(3, a) -[1]-> Tank(3, a - 1);
        begin sbrs int i = {1, 2}; int a = [1:1:top]; int b = [0:1:top - 1];
          init start; rules = [ {fill(b), pour(i, a, b), drain(a)} ]; end"""
    return shared + plain, shared + twin


def ranks() -> Pair:
    """Motes on a ring take a rank 1 above a neighbour's if that is better than their own, and forget it again."""
    size = 7
    motes = " | ".join(
        f"Mote({i}, {'top' if i else 0}){{m{i}}} | Radio{{m{i}, m{(i + 1) % size}}}" for i in range(size)
    )
    shared = f"""int top = 9; atomic fun ctrl Mote(name, rank) = 1; atomic ctrl Radio = 2;
        big start = {" ".join(f"/m{i}" for i in range(size))} ({motes});"""
    plain = """react hear = Mote(?i, ?r){x} | Radio{x, y} | Mote(?j, ?s){y}
          -[1]-> Mote(i, r){x} | Radio{x, y} | Mote(j, r + 1){y} if s >= r + 2;
        react forget = Mote(?i, ?r){x} -[0.1]-> Mote(i, top){x} if r > 0, r < top;
        begin sbrs init start; rules = [ {hear, forget} ]; end"""
    twin = f"""fun react hear(i, j, r, d) = Mote(i, r){{x}} | Radio{{x, y}} | Mote(j, r + d){{y}}
          -[1]-> Mote(i, r){{x}} | Radio{{x, y}} | Mote(j, r + 1){{y}};
        fun react forget(i, s) = Mote(i, s){{x}} -[0.1]-> Mote(i, top){{x}};
        begin sbrs int i, j = [0:1:{size - 1}]; int r = [0:1:top]; int d = [2:1:top]; int s = [1:1:top - 1];
          init start; rules = [ {{hear(i, j, r, d), forget(i, s)}} ]; end"""
    return shared + plain, shared + twin


def crews() -> Pair:
    """Any three of 300 idle workers may start work. All the choices of an action are symmetric, so `each` adds none."""
    model = """atomic ctrl Idle = 0; atomic ctrl Busy = 0; atomic ctrl Tired = 0;
        react start = par(3, Idle) -[1]-> par(3, Busy);
        react tire = par(3, Busy) -[1]-> par(3, Tired);
        react rest = par(3, Tired) -[1]-> par(3, Idle);
        big crew = par(300, Idle);
        begin abrs init crew; rules = [ {start, tire, rest} ]; actions = [ EACH a = {start}, EACH b = {tire}, EACH c = {rest} ]; end"""
    return model.replace("EACH", "each"), model.replace("EACH", "")


def tasks(plain: str) -> Pair:
    """Four tasks, each of which runs between `early` and `late` ticks after it last ran."""
    shared = "int early = 5; int late = 20; fun ctrl Task(name) = 0;"
    twin = """atomic fun ctrl Age(time) = 0;
        fun big ages(a, b, c, d) = Task(1).Age(a) | Task(2).Age(b) | Task(3).Age(c) | Task(4).Age(d);
        fun react run(i, t) = Task(i).Age(t) -[1]-> Task(i).Age(0);
        fun react advance(a, b, c, d) = ages(a, b, c, d) -[1]-> ages(a + 1, b + 1, c + 1, d + 1);
        big start = ages(0, 0, 0, 0);
        begin abrs int i = [1:1:4]; int t = [early:1:late]; int a, b, c, d = [0:1:late - 1];
          init start; rules = [ {run(i, t), advance(a, b, c, d)} ];
          actions = [ go(i) = {run(i, t)}, time_passes = {advance} ]; end"""
    return shared + plain, shared + twin


def local_clocks() -> Pair:
    return tasks("""clock Age = 0;
        fun react run(i) = Task(i).Age(?t) -[1]-> Task(i).Age(0) if t >= early, t by late;
        big start = for(k in [1:1:4], Task(k).Age(0));
        begin abrs int i = [1:1:4]; init start; rules = [ {run(i)} ]; actions = [ go(i) = {run(i)} ]; end""")


def global_clocks() -> Pair:
    clocks = "wxyz"
    declarations = "".join(
        f"""clock {x}; react run_{x} = Task({i}).1 -[1, {x} := 0]-> Task({i}).1 if {x} >= early;
        invariant soon_{x} = Task({i}).1 => {x} <= late;"""
        for i, x in enumerate(clocks, 1)
    )
    return tasks(f"""{declarations} big start = for(k in [1:1:4], Task(k).1);
        begin abrs init start; rules = [ {{{", ".join(f"run_{x}" for x in clocks)}}} ];
          actions = [ {", ".join(f"go_{x} = {{run_{x}}}" for x in clocks)} ];
          invariants = {{ {", ".join(f"soon_{x}" for x in clocks)} }}; end""")


PAIRS: list[Callable[[], Pair]] = [tanks, ranks, local_clocks, global_clocks, crews]


def write(bench: Bench, name: str, text: str) -> Path:
    path = bench.scratch / f"{name}.big"
    path.write_text(text)
    return path


def building(bench: Bench) -> None:
    """The two take turns, so that a slow spell hits them both."""
    heading("Said plainly, against spelt out", "model", "states", "transitions", "plain, s", "twin, s", "ratio")
    ratios = []
    for pair in PAIRS:
        if not bench.wants(name := pair.__name__.replace("_", "-")):
            continue
        with bench.row(name):
            paths = [write(bench, f"{name}-{kind}", text) for kind, text in zip(("plain", "twin"), pair())]
            rounds = [[bench.check(path, "--threads", 1) for path in paths] for _ in range(ROUNDS)]
            require(rounds[0][0].model == rounds[0][1].model, f"{rounds[0][0].model} is not {rounds[0][1].model}")
            plain, twin = (median(each.build for each in column) for column in zip(*rounds))
            # An ordinary action is a yardstick for `each`, and no way to spell it out.
            if pair is not crews:
                ratios.append(plain / twin)
            row(name, *rounds[0][0].size, plain, twin, plain / twin)
    if ratios:
        verdict("Ratio, greatest but for crews", max(ratios), at_most=1)
