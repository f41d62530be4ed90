"""Drives headless Chromium over the DevTools protocol, through a pair of pipes."""

import base64
import json
import os
import select
import shutil
import subprocess
import time
from pathlib import Path
from typing import Any

PATIENCE = 60.0
FLAGS = [
    "--headless",
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    # Back must load the page again, since that is when a browser restores the values of its controls.
    "--disable-features=BackForwardCache",
    "--remote-debugging-pipe",
]


def find_program() -> str:
    """Returns the browser that CHROMIUM names, or else the first on PATH."""
    for name in (os.environ.get("CHROMIUM", "chromium"), "chromium-browser", "google-chrome"):
        if program := shutil.which(name):
            return program
    raise SystemExit("Chromium was not found: install it, or set CHROMIUM to its path")


class Browser:
    """One browser with one tab."""

    def __init__(self, profile: Path) -> None:
        commands_out, self.commands = os.pipe()
        self.replies, replies_in = os.pipe()

        # Chromium reads commands from descriptor 3, and writes its replies to 4.
        shell = ["sh", "-c", 'exec "$0" "$@" 3<&0 4>&1 </dev/null >/dev/null']
        # Chromium refuses to start as root with its sandbox.
        sandbox = ["--no-sandbox"] if os.geteuid() == 0 else []
        self.process = subprocess.Popen(
            [*shell, find_program(), *FLAGS, *sandbox, f"--user-data-dir={profile}", "about:blank"],
            stdin=commands_out,
            stdout=replies_in,
            stderr=subprocess.DEVNULL,
        )
        os.close(commands_out)
        os.close(replies_in)
        self.unread = b""
        self.calls = 0
        self.loads = 0
        self.script_errors: list[str] = []
        self.session: dict[str, str] = {}
        target = self.call("Target.createTarget", url="about:blank")
        self.session = self.call("Target.attachToTarget", **target, flatten=True)
        self.call("Page.enable")
        self.call("Runtime.enable")

    def close(self) -> None:
        # The browser quits when its pipe closes.
        os.close(self.commands)
        try:
            self.process.wait(PATIENCE)
        except subprocess.TimeoutExpired:
            self.process.kill()
        os.close(self.replies)

    def receive(self) -> Any:
        while b"\0" not in self.unread:
            is_ready = select.select([self.replies], [], [], PATIENCE)[0]
            if not is_ready or not (chunk := os.read(self.replies, 1 << 16)):
                raise RuntimeError("the browser does not answer")
            self.unread += chunk
        text, self.unread = self.unread.split(b"\0", 1)
        message = json.loads(text)
        if message.get("method") == "Page.loadEventFired":
            self.loads += 1
        elif message.get("method") == "Runtime.exceptionThrown":
            self.script_errors.append(str(message["params"]["exceptionDetails"]))
        return message

    def call(self, method: str, **parameters: object) -> Any:
        self.calls += 1
        command = {"id": self.calls, "method": method, "params": parameters, **self.session}
        os.write(self.commands, json.dumps(command).encode() + b"\0")
        while (message := self.receive()).get("id") != self.calls:
            pass
        if "error" in message:
            raise RuntimeError(f"{method}: {message['error']}")
        return message["result"]

    def load(self, method: str, **parameters: object) -> None:
        """Makes a call that loads a page, and waits until it has."""
        loads = self.loads
        self.call(method, **parameters)
        while self.loads == loads:
            self.receive()
        self.evaluate("new Promise(done => requestAnimationFrame(() => setTimeout(done)))")

    def resize(self, width: int, height: int) -> None:
        self.call("Emulation.setDeviceMetricsOverride", width=width, height=height, deviceScaleFactor=1, mobile=False)

    def visit(self, page: Path) -> None:
        self.load("Page.navigate", url=page.as_uri())

    def back(self) -> None:
        """Presses Back, to an entry of the history that is another page."""
        history = self.call("Page.getNavigationHistory")
        self.load("Page.navigateToHistoryEntry", entryId=history["entries"][history["currentIndex"] - 1]["id"])

    def evaluate(self, expression: str) -> Any:
        reply = self.call("Runtime.evaluate", expression=expression, returnByValue=True, awaitPromise=True)
        if "exceptionDetails" in reply:
            raise RuntimeError(f"{expression}: {reply['result']}")
        return reply["result"].get("value")

    def wait_until(self, condition: str) -> None:
        deadline = time.monotonic() + PATIENCE
        while not self.evaluate(condition):
            if time.monotonic() > deadline:
                raise AssertionError(f"never became true: {condition}")
            time.sleep(0.05)

    def point(self, selector: str, across: float = 0.5) -> tuple[float, float]:
        """Moves the mouse to an element, so that one that is covered or out of reach is missed."""
        box = self.evaluate(
            f"""(element => {{
                element.scrollIntoView({{block: "nearest", inline: "nearest"}});
                return element.getClientRects()[0].toJSON();
            }})(document.querySelector({json.dumps(selector)}))"""
        )
        x, y = box["left"] + across * box["width"], box["top"] + box["height"] / 2
        self.call("Input.dispatchMouseEvent", type="mouseMoved", x=x, y=y)
        return x, y

    def click(self, selector: str, across: float = 0.5) -> None:
        x, y = self.point(selector, across)
        for event in ("mousePressed", "mouseReleased"):
            self.call("Input.dispatchMouseEvent", type=event, x=x, y=y, button="left", clickCount=1)

    def texts_shown(self, selector: str) -> Any:
        elements = f"[...document.querySelectorAll({json.dumps(selector)})]"
        return self.evaluate(f"{elements}.filter(it => it.checkVisibility()).map(it => it.textContent)")

    def screenshot(self, file: Path) -> None:
        file.write_bytes(base64.b64decode(self.call("Page.captureScreenshot")["data"]))
