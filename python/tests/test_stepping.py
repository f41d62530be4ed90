"""States, steps and random runs."""

import bigcheck
import pytest


def test_a_search_by_hand_finds_the_states_of_the_state_space(sensors):
    seen, waiting = {sensors.initial}, [sensors.initial]
    while waiting:
        found = {step.target for step in waiting.pop().steps()} - seen
        seen |= found
        waiting += found
    assert seen == set(sensors.explore()) and len(seen) == 10
    assert all(sensors.state(str(state)) == state for state in seen)


def test_a_step_has_its_rule_weight_and_target(sensors):
    send, fail = sensors.initial.steps()
    assert (send.rule, send.occurrences, send.weight, send.probability) == pytest.approx(("send", 3, 2.4, 0.8))
    assert [state.count("Sensor{r}.Data") for state in (sensors.initial, fail.target)] == [3, 2]
    assert ("heard" in send.target, "heard" in fail.target) == (True, False)
    assert [(bool(why), why.reason) for why in map(fail.target.why, ("send", "mend"))] == [
        (True, "enabled"),
        (False, "no-match"),
    ]


def test_an_agent_has_labelled_transitions():
    model = bigcheck.Model(
        """atomic ctrl A = 1; atomic ctrl B = 0; react meet = A{x} | B -[5]-> A{x};
        big start = B; begin sbrs init start; rules = [ {meet} ]; end"""
    )
    (row,) = model.state("A{x} | A{x}").labelled_transitions("/x (id | B)")
    assert (row.label, row.rate, row.copies) == ("id | B", 10, 1)


def test_an_estimate_is_a_verdict_that_its_seed_decides(sensors):
    first, again, other = (sensors.simulate('P=? [ F<=2 "heard" ]', runs=10_000, seed=seed) for seed in (1, 1, 2))
    assert first.lower < 0.96 < first.upper and first.value == again.value != other.value
    table = sensors.estimate('"soon": P=? [ F<=k "heard" ]', k=[1, 2], runs=1e4, seed=1)
    assert table["soon"] == pytest.approx([0.8, 0.96], abs=0.02)


def test_a_random_run_follows_the_rules(queue):
    run = queue.random_run(time=5, seed=3)
    assert len(run) > 3 and 0 < run[0].time < run[-1].time <= 5
    assert all(step.state in {it.target for it in state.steps()} for state, step in zip(run.states, run, strict=False))
    assert queue.check_trace(run, follows_rules=True)
    assert queue.check_trace([queue.initial, queue.state("Queue(3)")], follows_rules=True).status == 1


def test_counts_are_a_table_with_a_plot(sensors):
    counts = sensors.counts("Broken", steps=3, every=1, runs=4000, risk=[0.1, 0.5])
    frame = counts.to_pandas()
    assert list(frame.Broken) == pytest.approx(list(frame.risk * frame.step), abs=0.06)
    assert len(frame) == 8 and "solid band" in str(counts.plot())
