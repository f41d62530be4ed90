"""Threads, signals, progress, and the command."""

import doctest
import multiprocessing
import os
import signal
import subprocess
import sys
import threading
from pathlib import Path

import bigcheck
import pytest
from conftest import SENSORS


@pytest.fixture
def progress():
    yield bigcheck.set_progress
    bigcheck.set_progress(True)


def test_ctrl_c_stops_each_long_call_and_leaves_the_space_usable(queue):
    with pytest.warns(bigcheck.ModelWarning):
        space = queue.explore(max_states=3000)
    calls = [
        queue.explore,
        lambda: queue.simulate("P=? [ F<=9 big(Queue(3)) ]", runs=1e12),
        lambda: queue.sweep("S=? [ big(Queue(k)) ]", k=range(5)),
        lambda: space.check("P=? [ F[1e8,1e8] big(Queue(3)) ]", precision=1e-12),
    ]
    for call in calls:
        # The timer can fire only if the call has released the interpreter.
        threading.Timer(0.2, os.kill, (os.getpid(), signal.SIGINT)).start()
        with pytest.raises(KeyboardInterrupt):
            call()
    assert space.check("P=? [ X big(Queue(2)) ]").value == pytest.approx(0.25)


def test_a_function_hears_the_progress_and_may_stop_the_work(queue, progress):
    def stop(line):
        raise TimeoutError(line)

    progress(stop)
    with pytest.raises(TimeoutError, match=r"\d s, exploring: [\d,]+ states"):
        queue.explore()


def states(sensors):
    return bigcheck.Model(SENSORS, risk=0.5, sensors=sensors).explore().states


@pytest.mark.filterwarnings("ignore:.*fork")
def test_a_forked_process_starts_threads_of_its_own():
    bigcheck.set_threads(3)
    assert states(2) == 6
    with multiprocessing.get_context("fork").Pool(2) as pool:
        assert pool.map_async(states, [3, 4]).get(60) == [10, 15]
    bigcheck.set_threads(None)


def test_the_command_is_installed_with_its_exit_status(tmp_path):
    (tmp_path / "m.big").write_text(SENSORS)
    for program in ([Path(sys.executable).with_name("bigcheck")], [sys.executable, "-m", "bigcheck"]):
        command = [*program, "m.big", "-c", "risk=0.5", "-e", 'P>0.9 [ F "heard" ]']
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
        assert (done.returncode, "FAIL" in done.stdout) == (1, True), done.stderr


def test_only_the_methods_that_need_an_optional_package_ask_for_it():
    script = f"""
import sys
sys.modules.update(dict.fromkeys(["numpy", "scipy", "pandas", "IPython"]))
import bigcheck
table = bigcheck.Model({SENSORS!r}).sweep(risk=[0.1, 0.2])
print(table["states"])
table.to_pandas()"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=False)
    assert done.stdout == "[10, 10]\n" and "run `pip install pandas`" in done.stderr


def test_the_examples_of_the_package_and_the_manual_hold(tmp_path, monkeypatch):
    subprocess.run([sys.executable, "-m", "bigcheck", "init"], cwd=tmp_path, check=True, capture_output=True)
    monkeypatch.chdir(tmp_path)
    manual = (Path(__file__).parents[2] / "docs/python.md").read_text().replace("```", "")
    flags = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
    for text in (bigcheck.__doc__, manual):
        outcome = doctest.DocTestRunner(optionflags=flags).run(doctest.DocTestParser().get_doctest(text, {}, "", "", 0))
        assert outcome.attempted > 2 and outcome.failed == 0
