"""State spaces, verdicts and sweeps."""

import json
import math
import pickle
from fractions import Fraction

import bigcheck
import numpy
import pytest
from conftest import SENSORS

HEARD = 'P=? [ F "heard" ]'


def test_a_verdict_has_its_value_its_bounds_and_on_request_its_fraction(sensors):
    space = sensors.explore()
    assert (space.kind, space.states, space.transitions, space.complete, space.warnings) == ("dtmc", 10, 12, True, [])
    verdict = space.check(HEARD, precision=1e-9)
    assert verdict.lower <= 0.992 <= verdict.upper < verdict.lower + 1e-9
    assert (float(verdict), verdict.exact, verdict.path, verdict.strategy) == (pytest.approx(0.992), None, None, None)
    assert space.check(HEARD, exact=True).exact == Fraction(124, 125)
    assert space.check('P=? [ F<=k "heard" ]', k=1).value == pytest.approx(0.8)
    assert space.check('P=? [ F<=exact "heard" ]', constants={"exact": 2}).value == pytest.approx(0.96)
    assert space.check("rewards true : 1; endrewards R=? [ F false ]").value == math.inf


def test_only_a_known_truth_is_true_or_false(sensors):
    space = sensors.explore()
    assert space.check('P>=0.99 [ F "heard" ]')
    assert not space.check('P>=0.999 [ F "heard" ]')
    assert not space.check_all([HEARD, 'P>=0.999 [ F "heard" ]'])
    with pytest.raises(bigcheck.Error, match="is a number"):
        bool(space.check(HEARD))
    with pytest.warns(bigcheck.ModelWarning, match="max_states=3"):
        part = sensors.explore(max_states=3)
    unknown = part.check('P>=0.99 [ F "heard" ]')
    assert (part.complete, part.warnings[0].code, unknown.value) == (False, "stopped", None)
    for unsure in (unknown, part.check_all('P>=0.5 [ F "heard" ]; P>=0.99 [ F "heard" ]')):
        with pytest.raises(bigcheck.Error, match="neither true nor false"):
            bool(unsure)


def test_a_counterexample_has_rules_and_states(sensors):
    path = sensors.explore().check("A [ G count(big(Broken)) < 2 ]", show="count(big(Data))").path
    assert (path.kind, path.start) == ("counterexample", sensors.initial)
    assert [(step.rules, step.state.count("Broken")) for step in path] == [(["fail"], 1), (["fail"], 2)]
    assert path[-1].shown == {"count(big(Data))": 1}


def test_a_strategy_is_a_table_however_the_verdict_was_found(roads):
    surely, soon = 'Pmax=? [ F "town" ]', 'Pmax=? [ F<=1 "town" ]'
    for check in (roads.explore().check, roads.check):
        assert [check(it).strategy[0]["action"] for it in (surely, soon)] == ["safe", "risky"]
        assert check(surely).strategy.to_pandas()["term"][0] == 'At("home")'
    runs = roads.sweep('Pmax=? [ F<=k "town" ]', k=[1, 2]).runs
    assert [run[0].strategy["action"][0] for run in runs] == ["risky", "safe"]
    under = roads.explore().check_all(f'"soon": {soon}; "ever": P=? [ F "town" ]', under="soon")
    assert under["ever"].value == pytest.approx(0.75)
    assert roads.check(surely, show='"town"', tree=True).tree.is_optimal


def test_the_matrix_and_the_values_agree(roads):
    space = roads.explore()
    matrix, groups, values = space.matrix(), space.row_groups(), space.values('Pmin=? [ F "town" ]')
    assert (matrix.format, matrix.shape, list(groups[:2])) == ("csr", (5, 4), [0, 2])
    numpy.testing.assert_allclose(numpy.minimum.reduceat(matrix @ values, groups[:-1]), values, rtol=1e-6)
    by_term = dict(zip(map(str, space), values, strict=True))
    assert by_term == pytest.approx({'At("home")': 0.75, 'At("inn")': 1, 'At("town")': 1, 'At("ditch")': 0})
    assert list(numpy.flatnonzero(space.values('"town"'))) == space.labels()["town"]
    assert sorted(it.weight for it in space.transitions_from(0)) == [0.25, 0.75, 1]


def test_a_sweep_is_the_table_of_the_command_line():
    table = bigcheck.Model(SENSORS).sweep(f'"heard": {HEARD}', risk=numpy.array([0.1, 0.2]), sensors=range(2, 5))
    frame = table.to_pandas()
    assert ",".join(frame.columns) == "risk,sensors,states,transitions,complete,heard,heard_lower,heard_upper"
    numpy.testing.assert_allclose(frame.heard, 1 - frame.risk**frame.sensors, rtol=1e-6)
    assert (len(table), table["sensors"], table[-1]["complete"]) == (6, [2, 3, 4] * 2, True)
    assert (table.runs[1].constants, table.runs[1]["heard"].value) == ({"risk": 0.1, "sensors": 3}, frame.heard[1])
    assert ">Risk (log scale)<" in str(table.plot(x_label="Risk", x_scale="log"))
    assert table.to_text("latex").startswith("\\begin{tabular}") and table.to_junit().count("<testcase") == 6


def test_a_wrong_point_of_a_sweep_is_a_warning_and_loses_no_other(sensors):
    with pytest.warns(bigcheck.ModelWarning, match="risk = 2"):
        table = sensors.sweep(HEARD, risk=[0.5, 2, Fraction(1, 3)], exact=True)
    assert (table.status, bool(table)) == (2, False)
    assert [run[0].exact for run in table.runs] == [Fraction(7, 8), Fraction(26, 27)]


def test_findings_are_a_baseline(sensors, tmp_path):
    before, after = (sensors.sweep(HEARD, risk=risk) for risk in (0.2, 0.25))
    before.to_json(tmp_path / "old.json")
    assert after.against(tmp_path / "old.json").status == 1
    assert after.against(before, tolerance=0.01)
    assert after.against(before).drift["moved"][0]["now"]["value"] == pytest.approx(63 / 64)


def test_an_endless_model_is_answered_where_it_matters(queue):
    ruin = "P=? [ !big(Queue(0)) U big(Queue(5)) ]"
    assert queue.check(ruin, guided=True).value == pytest.approx(2 / 242)
    rare = queue.simulate(ruin.replace("5", "15"), importance="sum(n for Queue(?n))", confidence=0.999)
    assert rare.lower <= 2 / (3**15 - 1) <= rare.upper


def test_an_export_reads_back(sensors, tmp_path):
    assert [path.name for path in sensors.explore().export(tmp_path / "m.tra")] == ["m.lab", "m.tra"]
    imported = bigcheck.Model.import_file(tmp_path / "m.tra", kind="dtmc").explore()
    assert imported.check(HEARD).value == pytest.approx(0.992)
    assert isinstance(imported.check('E [ F "heard" ]').path[0].state, int)
    sensors.explore().export(tmp_path / "small.json", minimise=True)
    assert len(json.loads((tmp_path / "small.json").read_text())["states"]) < 10


def test_a_mistake_has_its_place_and_advice_in_pythons_terms(tmp_path):
    (tmp_path / "m.big").write_text(SENSORS.replace("Sensor{r}.Broken;", "Sensor{r}.Borken;"))
    with pytest.raises(bigcheck.Error, match="did you mean `Broken`") as caught:
        bigcheck.Model.open(tmp_path / "m.big", risk=0.2)
    for error in (caught.value, pickle.loads(pickle.dumps(caught.value))):
        assert (error.file, error.line, error.column) == (str(tmp_path / "m.big"), 5, 49)
    with pytest.raises(bigcheck.Error, match="keyword argument `risk=...`"):
        bigcheck.Model(SENSORS).explore()
    with pytest.raises(bigcheck.Error, match="did you mean `sensors`"):
        bigcheck.Model(SENSORS, risk=0.1, sensor=2).explore()
    with pytest.raises(TypeError, match="`Model.sweep` takes several"):
        bigcheck.Model(SENSORS, risk=[0.1, 0.2])
    with pytest.raises(bigcheck.Error, match="Model.open"):
        bigcheck.Model("m.big")


def test_a_doubt_is_a_warning_at_the_callers_line(sensors):
    with pytest.warns(bigcheck.ModelWarning) as caught:
        verdict = sensors.check("P=? [ F big(Data | Broken) ]")
    assert (caught[0].filename, caught[0].message.code, verdict.value) == (__file__, "never-holds", 0)


def test_a_range_has_no_single_value(roads):
    verdict = roads.check('filter(range, Pmax=? [ F "town" ])')
    assert (verdict.value, verdict.range) == (None, (0, 1))


def test_a_spare_keyword_is_refused(sensors):
    for call in (sensors.explore().check, sensors.explore().values):
        with pytest.raises(bigcheck.Error, match="`timeout` is neither an option"):
            call(HEARD, timeout=1)


def test_constants_and_their_columns_keep_their_types(sensors):
    assert sensors.check(HEARD, risk=numpy.float32(0.1), sensors=numpy.array(1), exact=True).exact == Fraction(9, 10)
    named = bigcheck.Model("atomic fun ctrl N(s) = 0; begin brs init N(who); rules = []; end")
    assert named.sweep(who=["007", "inf"])["who"] == ["007", "inf"]
    with pytest.raises(ValueError, match="must be finite"):
        named.check("true", who=math.nan)


def test_includes_stay_beside_the_model_when_the_directory_changes(tmp_path, monkeypatch):
    for folder, sensors in [(tmp_path, 2), (tmp_path / "other", 4)]:
        folder.mkdir(exist_ok=True)
        (folder / "size.big").write_text(f"int sensors = {sensors};")
    (tmp_path / "m.big").write_text(SENSORS.replace("int sensors = 3;", 'include "size.big";'))
    monkeypatch.chdir(tmp_path)
    model = bigcheck.Model.open("m.big", risk=0.5)
    monkeypatch.chdir("other")
    assert model.explore().states == 6
