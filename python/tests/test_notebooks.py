"""The magics and the example notebooks, in a real kernel and in Chromium."""

import sys
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient
from nbconvert import HTMLExporter

ROOT = Path(__file__).parents[2]
sys.path.append(str(ROOT / "tests/browser"))

from chromium import Browser

LAMP = """%%big
atomic fun ctrl Lamp(state) = 0;
big start = Lamp("off");
react light = Lamp("off") -[1]-> Lamp("on");
begin sbrs init start; rules = [ {light} ]; end"""


def execute(notebook, **options):
    return NotebookClient(notebook, timeout=120, **options).execute()


def of_cells(*cells):
    cells = [nbformat.v4.new_code_cell(cell) for cell in ("%load_ext bigcheck", *cells)]
    return execute(nbformat.v4.new_notebook(cells=cells), allow_errors=True)


def said(cell):
    def text(output):
        return output.get("text") or "\n".join(output.get("traceback", [])) or output.data["text/plain"]

    return "\n".join(map(text, cell.outputs)).strip()


@pytest.fixture(scope="module")
def agents():
    return execute(nbformat.read(ROOT / "examples/agents.ipynb", 4))


@pytest.fixture
def show(tmp_path):
    """Opens a notebook as a page. That has no network, and no script of its own."""
    browser = Browser(tmp_path / "profile")

    def visit(notebook):
        exporter = HTMLExporter(mathjax_url="", require_js_url="", mermaid_js_url="", jquery_url="")
        (tmp_path / "page.html").write_text(exporter.from_notebook_node(notebook)[0])
        browser.resize(1280, 900)
        browser.call("Network.enable")
        browser.call("Network.setBlockedURLs", urls=["http://*", "https://*"])
        browser.visit(tmp_path / "page.html")
        return browser

    yield visit
    browser.close()


def test_the_agents_give_the_papers_numbers(agents):
    outputs = {cell.source.split("\n")[0]: said(cell) for cell in agents.cells if cell.cell_type == "code"}
    (table,) = (text for first, text in outputs.items() if first.startswith("table"))
    assert [line.split()[-1] for line in table.splitlines()] == ["collect", "0.875", "0.500", "0.125"]
    assert "5.8" in outputs["%%check"] and "counterexample" in outputs["%%check"]


def test_the_study_has_its_table_and_both_plots():
    cells = [
        cell for cell in execute(nbformat.read(ROOT / "examples/study.ipynb", 4)).cells if cell.cell_type == "code"
    ]
    kinds = [kind for cell in cells for output in cell.outputs for kind in output.get("data", {})]
    assert (kinds.count("image/svg+xml"), kinds.count("image/png")) == (2, 1)
    assert not any(
        output.get("name") == "stderr" and "warning" in output.text for cell in cells for output in cell.outputs
    )


def test_a_cell_replaces_declarations_and_one_with_an_error_changes_nothing():
    cells = of_cells(
        "%states",
        LAMP,
        '%%big\nint lamps = 2;\nbig one = Lamp("off");\nbig start = par(lamps, one);',
        '%%big\nint lamps = 7;\nbig start =\n  Lamb("off");',
        "%%big\nbig start = ;",
        "model.explore().states",
        "%%big\nint lamps = 4;",
        '%check P=? [ X count(big(Lamp("off"))) = lamps - 1 ]',
        "%simulate 1e9",
        "%clear_big",
        "'model' in dir()",
        '%%big\nbig start = Lamp("off");',
    ).cells
    _, early, first, second, misspelt, broken, states, _, checked, run, _, has_model, cleared = map(said, cells)
    assert "there is no model yet" in early
    assert (first, second) == ("<bigraph start>\n<rule light>", "<bigraph one>\n<bigraph start>")
    assert "<cell>:4:3" in misspelt and "did you mean `Lamp`" in misspelt and "<cell>:2:13" in broken
    assert (states, has_model) == ("3", "False")
    assert checked.endswith("is 1")
    assert "deadlock after 4 steps" in run and "Lamp" in cleared and "error" in cleared


def test_a_rule_that_is_declared_again_stays_in_its_action():
    cells = of_cells(
        """%%big
        atomic ctrl A = 0; atomic ctrl B = 0; atomic ctrl C = 0; big start = A;
        action go  # react win = A -[1]-> B;
        react win = A -[1]-> B;  react lose = A -[1]-> C;  end
        begin nbrs init start; rules = [ {win, lose} ]; end""",
        "%%big\nfloat odds = 3.0;\nreact win = A -[odds]-> B;",
        "%%big\nreact lose = A -[1]-> Z;",
        "before = model.state('A | B')",
        "%%big\natomic ctrl A = 0;",
        "assert before == model.state('A | B')\nmodel.check('Pmin=? [ F big(B) ]', exact=True).exact",
    ).cells
    assert "<cell>:2:23" in said(cells[3])
    assert said(cells[-1]) == "Fraction(3, 4)"


def test_pointing_at_a_state_of_a_saved_notebook_shows_its_bigraph(agents, show):
    states = next(cell for cell in agents.cells if cell.source == "%states")
    browser = show(nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(outputs=states.outputs), *agents.cells]))
    # The room has its four cells only once the agent has looked into it.
    for state, cells in [(0, 3), (3, 7), (1, 3)]:
        browser.point(f"[data-state='{state}']")
        assert browser.texts_shown(".view b")[:2] == [f"State {state}", "State 0"]
        shown = "[...document.querySelector('.views').querySelectorAll('text')].filter(it => it.checkVisibility())"
        assert browser.evaluate(f"{shown}.filter(it => it.textContent == 'Cell').length") == cells
    assert browser.evaluate("[...document.images].filter(it => it.naturalWidth == 0).length") == 0


def test_text_from_a_model_stays_text(show):
    markup = "</style></svg><img src=x onerror=document.title=7><i>$x$"
    shown = [
        "%states",
        "%simulate 5",
        '%check A [ G !"deadlock" ]',
        "model",
        "model.initial.steps()[0]",
        "model.explore()",
    ]
    shown += [f"model.sweep('P=? [ F true ]', word=[{markup!r}, 'b'])"]
    notebook = of_cells(LAMP.replace('"on"', "word").replace("%%big", f'%%big\nstring word = "{markup}";'), *shown)
    assert [output.output_type for cell in notebook.cells for output in cell.outputs].count("error") == 0
    browser = show(notebook)
    browser.point("[data-state='1']")
    assert any(markup in text for text in browser.texts_shown(".view code"))
    assert browser.evaluate("document.querySelectorAll('.jp-OutputArea i, img[src=x]').length") == 0
