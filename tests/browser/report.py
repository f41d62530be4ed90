"""Tests the HTML report in headless Chromium, in the windows of a phone and of a laptop.

Usage: python3 tests/browser/report.py PATH_OF_BIGCHECK [OPTIONS OF UNITTEST]
"""

import json
import subprocess
import sys
import tempfile
import unittest
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from chromium import Browser

MODELS = Path(__file__).resolve().parents[2] / "models"
WINDOWS = [(390, 844), (1280, 720)]

# A ferry unloads a crate at each quay by an instantaneous rule, and then stays at the last quay.
FERRY = """
int crates = 3; float speed = 1.0;
fun ctrl Quay(n) = 0; ctrl Ferry = 0; atomic ctrl Crate = 0; atomic ctrl Order = 0;
fun react sail_to_the_next_quay_along_the_river_with_all_that_is_on_board(n) =
  Quay(n).(Ferry.id | id) || Quay(n + 1).id -[speed]-> Quay(n).id || Quay(n + 1).(Ferry.id | id) @ [1, 0, 2];
react unload = Ferry.(Crate | id) | Order -[1]-> Ferry.id;
big river = Quay(0).Ferry.par(crates, Crate) | Quay(1).Order | Quay(2).Order | Quay(3).1;
begin sbrs int n = [0:1:2]; init river;
  rules = [(unload), {sail_to_the_next_quay_along_the_river_with_all_that_is_on_board(n)}]; end
"""
FERRY_PROPERTIES = """
"a_property_with_a_name_that_is_much_too_long_for_a_phone": P=? [ F<=2 "deadlock" ];
"keeps_going": A [ G !"deadlock" ];
"""

# Each report, with the arguments that write it.
REPORTS = {
    "sweep": ["ferry.big", "ferry.pctl", "-c", "speed=1:3,crates=3:4"],
    "path": ["ferry.big", "-e", 'A [ G !"deadlock" ]'],
    "error": ["ferry.big", "ferry.pctl", "-c", "speed=1,-1,2"],
    "partial": ["ferry.big", "ferry.pctl", "--max-states", "2"],
    "virus": [f"{MODELS}/virus/model.big", f"{MODELS}/virus/props.pctl", "-e", 'A [ G !"all_infected" ]'],
    "office": [f"{MODELS}/office/model.big", f"{MODELS}/office/props.pctl"],
}

# Whether each of some elements lies within the window's width, and within every element around it that clips.
IN_VIEW = """selector => [...document.querySelectorAll(selector)].filter(it => it.checkVisibility()).map(element => {
    const box = element.getBoundingClientRect();
    let isWhole = box.left >= 0 && box.right <= document.documentElement.clientWidth;
    for (let outer = element.parentElement; outer; outer = outer.parentElement) {
        const frame = outer.getBoundingClientRect();
        if (getComputedStyle(outer).overflow !== "visible") {
            isWhole &&= box.right <= frame.right + 1 && box.bottom <= frame.bottom + 1;
        }
    }
    return {text: element.textContent, isWhole, height: box.height};
})"""

# What the first path shows.
STEPPER = """(() => {
    const path = document.querySelector(".path");
    const shown = selector =>
        [...path.querySelectorAll(selector)].filter(it => it.checkVisibility({visibilityProperty: true}));
    const top = path.getBoundingClientRect().top;
    const place = element => {
        const box = element.getBoundingClientRect();
        return [box.left, box.top - top, box.right, box.bottom - top].map(Math.round);
    };
    return {
        slider: path.querySelector("[type=range]").valueAsNumber,
        captions: shown("h4").map(it => it.textContent),
        pictures: shown(".step figure").length,
        gone: shown(".step .struck").map(it => it.textContent),
        buttons: shown("button").map(place),
        quays: shown(".step text").filter(it => it.textContent.startsWith("Quay")).map(place),
        height: Math.round(path.getBoundingClientRect().height),
        bottom: Math.max(...shown(".words, .step figure").map(it => place(it)[3])),
    };
})()"""


class Report(unittest.TestCase):
    program: Path
    folder: Path
    browser: Browser

    @classmethod
    def setUpClass(cls) -> None:
        cls.folder = Path(cls.enterClassContext(tempfile.TemporaryDirectory(ignore_cleanup_errors=True)))
        (cls.folder / "ferry.big").write_text(FERRY)
        (cls.folder / "ferry.pctl").write_text(FERRY_PROPERTIES)
        for name, arguments in REPORTS.items():
            command = [str(cls.program), *arguments, "--html", f"{name}.html"]
            done = subprocess.run(command, cwd=cls.folder, capture_output=True, text=True, check=False)
            if not (cls.folder / f"{name}.html").exists():
                raise AssertionError(f"{command} wrote no report:\n{done.stderr}")
        cls.browser = Browser(cls.folder / "profile")
        cls.addClassCleanup(cls.browser.close)

    def tearDown(self) -> None:
        self.assertEqual(self.browser.script_errors, [])

    def in_each_window(self, *names: str) -> Iterator[str]:
        """Opens each report afresh in each window, and yields words for that case."""
        for width, height in WINDOWS:
            self.browser.resize(width, height)
            for name in names:
                self.browser.load("Page.navigate", url="about:blank")
                self.browser.visit(self.folder / f"{name}.html")
                yield f"{name} at {width} px"

    def in_view(self, selector: str, case: str) -> Any:
        """Asserts that no element that is shown is cut off, and returns them."""
        elements = self.browser.evaluate(f"({IN_VIEW})({json.dumps(selector)})")
        self.assertEqual([it["text"] for it in elements if not it["isWhole"]], [], case)
        return elements

    def test_nothing_scrolls_sideways(self) -> None:
        for case in self.in_each_window(*REPORTS):
            self.browser.evaluate("document.querySelectorAll('details').forEach(it => it.open = true)")
            scrolling = self.browser.evaluate(
                """[...document.querySelectorAll("html, body :not(svg, svg *, .graph)")]
                    .filter(it => it.clientWidth > 0 && it.scrollWidth > it.clientWidth + 1)
                    .map(it => it.outerHTML.slice(0, 100))"""
            )
            self.assertEqual(scrolling, [], case)
            self.assertTrue(self.in_view("td, figure svg, .badge, .count, button", case))

    def test_every_value_and_verdict_is_in_view_to_the_last_row(self) -> None:
        for case in self.in_each_window("sweep"):
            values = self.in_view(".results .value span", case)
            self.assertEqual([it["text"] for it in values[1::2]], ["false"] * 6, case)
            # Three steps of rate 1 take at most 2 with probability 1 - 5 / e^2.
            self.assertAlmostEqual(float(values[0]["text"]), 0.323324, 5, case)
            self.assertTrue(all(it["height"] < 30 for it in values), f"{case}: a value is broken over lines")
            self.assertEqual(len(self.in_view(".runs tbody tr", case)), 6, case)

    def test_the_legend_is_in_view_and_legible(self) -> None:
        for case in self.in_each_window("sweep"):
            legend = [it for it in self.in_view(".wide text, .narrow text", case) if it["text"].startswith("crates")]
            self.assertEqual([it["text"] for it in legend], ["crates = 3", "crates = 4"], case)
            self.assertTrue(all(it["height"] >= 11 for it in legend), case)

    def test_a_count_stays_with_its_rule(self) -> None:
        for case in self.in_each_window("path", "partial", "virus"):
            self.browser.evaluate("document.querySelectorAll('.rule').forEach(it => it.open = false)")
            overhangs = self.browser.evaluate(
                """[...document.querySelectorAll(".rule summary > span")].map(it =>
                    it.getBoundingClientRect().bottom - it.closest(".rule").getBoundingClientRect().bottom)"""
            )
            self.assertLessEqual(max(overhangs), 0, case)

    def assert_at(self, position: int, case: str) -> Any:
        """Asserts that the slider, the words and the picture are all those of one panel, and returns what is shown."""
        caption = self.browser.evaluate(f"document.querySelectorAll('.path h4')[{position}].textContent")
        shown = self.browser.evaluate(STEPPER)
        self.assertEqual((shown["slider"], shown["captions"], shown["pictures"]), (position, [caption], 1), case)
        return shown

    def test_stepping_shows_each_rewriting_and_moves_nothing_else(self) -> None:
        for case in self.in_each_window("path"):
            start = self.assert_at(0, case)
            self.assertEqual(len(start["quays"]), 4, case)
            for position, gone in enumerate([["Ferry"], ["Crate", "Order"]] * 2 + [["Ferry"]], start=1):
                self.browser.click(".next")
                shown = self.assert_at(position, case)
                self.assertEqual(sorted(shown["gone"]), gone, case)
                self.assertEqual("unload" in shown["captions"][0], "Crate" in gone, case)
                for part in ("buttons", "quays", "height"):
                    self.assertEqual(shown[part], start[part], f"{case}: {part}")
            self.browser.click(".previous")
            self.assert_at(4, case)
            self.browser.click("[type=range]", across=0.01)
            self.assert_at(0, case)
            self.browser.click("[type=checkbox]")
            self.assertEqual(self.browser.evaluate(STEPPER)["pictures"], 6, case)

    def test_buttons_words_and_picture_fit_the_window_together(self) -> None:
        for case in self.in_each_window("path", "virus"):
            self.browser.click(".next")
            shown = self.assert_at(1, case)
            self.assertLessEqual(shown["bottom"] - shown["buttons"][0][1], self.browser.evaluate("innerHeight"), case)

    def test_back_and_reload_restore_the_slider_and_the_step_together(self) -> None:
        for case in self.in_each_window("path"):
            for _ in range(3):
                self.browser.click(".next")
            self.browser.visit(self.folder / "office.html")
            self.browser.back()
            self.assert_at(3, case)
            self.browser.click(".next")
            self.browser.load("Page.reload")
            self.assert_at(4, case)

    def test_pointing_at_a_state_shows_its_bigraph_and_a_click_keeps_it(self) -> None:
        def shown() -> tuple[list[str], int]:
            return self.browser.texts_shown(".view b"), self.browser.texts_shown(".view text").count("Crate")

        for case in self.in_each_window("path"):
            self.browser.point("#states")
            self.assertEqual(shown(), (["State 0"], 3), case)
            self.browser.point("[data-state='2']")
            self.assertEqual(shown(), (["State 2"], 1), case)
            self.browser.click("[data-state='1']")
            self.browser.point("#states")
            self.assertEqual(shown(), (["State 1"], 2), case)
            self.browser.point("[data-state='0']")
            self.assertEqual(shown(), (["State 0"], 3), case)

    def test_a_failed_row_links_to_its_path(self) -> None:
        for case in self.in_each_window("sweep"):
            self.browser.click(".results tbody tr:last-child a")
            self.browser.wait_until("document.querySelector(':target') !== null")
            title, is_open, is_in_window = self.browser.evaluate(
                """(path => [
                    path.querySelector("summary").textContent,
                    path.open,
                    path.getBoundingClientRect().top > -1 && path.getBoundingClientRect().top < innerHeight / 2,
                ])(document.querySelector(":target"))"""
            )
            self.assertIn("keeps_going (speed = 3, crates = 4): counterexample of 3 steps", title, case)
            self.assertTrue(is_open and is_in_window, case)


if __name__ == "__main__":
    if len(sys.argv) < 2:
        raise SystemExit(__doc__)
    Report.program = Path(sys.argv.pop(1)).resolve()
    unittest.main()
