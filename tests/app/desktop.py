"""A virtual screen with the real viewer on it, driven by real keys and clicks."""

import itertools
import json
import os
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import numpy as np

ROOT = Path(__file__).parents[2]
PATIENCE = 60  # seconds; only a failing test waits this long


@contextmanager
def virtual_screen(size="1280x720", dpi=None):
    """Start Xvfb on a free display, and yield that display's name."""
    command = f"Xvfb -displayfd 1 -screen 0 {size}x24 -nolisten tcp -noreset".split()
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as server:
        try:
            display = f":{int(server.stdout.readline())}"
            if dpi:
                xprop = f"xprop -display {display} -root -f RESOURCE_MANAGER 8s -set".split()
                subprocess.run([*xprop, "RESOURCE_MANAGER", f"Xft.dpi: {dpi}"], check=True)
            yield display
        finally:
            server.terminate()
            try:
                server.wait(5)
            except subprocess.TimeoutExpired:  # Xvfb can sleep through the signal
                server.kill()


@contextmanager
def viewer_on(display, folder, *arguments):
    """Run `blobby view` in a folder, and yield it once it has drawn a frame."""
    environment = os.environ | {
        "DISPLAY": display,
        "PYTHONPATH": str(ROOT),
        "BLOBBY_TRACEBACK": "1",
        "BLOBBY_STATE": str(folder / "state"),
    }
    (folder / "probe").mkdir(exist_ok=True)
    state, log = folder / "probe" / "state.json", folder / "probe" / "log.txt"
    state.unlink(missing_ok=True)
    command = [sys.executable, "-m", "tests.app.probe", state, "view", *arguments]
    with (
        log.open("w") as output,
        subprocess.Popen(command, cwd=folder, env=environment, stdout=output, stderr=output) as app,
    ):
        try:
            viewer = Viewer(app, environment, state, log)
            viewer.until(lambda state: state["drawn"] > 2)
            viewer.window = viewer.xdotool("search", "--name", "Blobby").split()[0]
            viewer.xdotool("windowfocus", "--sync", viewer.window)
            yield viewer
        finally:
            app.kill()


class Viewer:
    def __init__(self, process, environment, state, log):
        self.process, self.log = process, log
        self._environment, self._state = environment, state

    @property
    def state(self):
        return json.loads(self._state.read_text())

    def until(self, condition):
        """Wait for a frame of which the condition holds, and return its state."""
        end = time.monotonic() + PATIENCE
        while time.monotonic() < end and self.process.poll() is None:
            if self._state.exists() and condition(state := self.state):
                return state
            time.sleep(0.02)
        last = self._state.read_text() if self._state.exists() else "no frame"
        raise AssertionError(f"it never happened\n{self.log.read_text()}\n{last}")

    def xdotool(self, *arguments):
        command = ["xdotool", *map(str, arguments)]
        return subprocess.check_output(command, env=self._environment, text=True, timeout=PATIENCE)

    def press(self, *keys):
        self.xdotool("key", *keys)

    def hold(self, key, condition):
        self.xdotool("keydown", key)
        try:
            self.until(condition)
        finally:
            self.xdotool("keyup", key)

    def move(self, x, y):
        self.xdotool("mousemove", "--window", self.window, round(x), round(y))

    def click(self, x, y, button=1):
        self.move(x, y)
        self.xdotool("click", button)

    def drag(self, x, y, right, down, condition, button=1):
        self.move(x, y)
        self.xdotool("mousedown", button)
        self.move(x + right, y + down)
        try:
            return self.until(condition)
        finally:
            self.xdotool("mouseup", button)

    def sweep(self, start, end, via=None):
        """Press at one place, move to another as a hand would, and let go."""
        self.go(*start)
        self.xdotool("mousedown", 1)
        self.until(lambda state: state["held"])
        for leg in itertools.pairwise([start, end] if via is None else [start, via, end]):
            for place in np.linspace(*leg, 4)[1:]:
                self.go(*place)
        self.xdotool("mouseup", 1)
        return self.until(lambda state: not (state["held"] or state["busy"]))

    def go(self, x, y):
        self.move(x, y)
        self.until(lambda state: state["pointer"] == [round(x), round(y)])

    def key_place(self, frame):
        """Return where a key at this frame is in the timeline."""
        (first, last, left, width), top = self.state["ruler"], self.state["timeline"][1]
        return left + (frame - first) * width / (last - first), top + 58

    def widget(self, name):
        return self.until(lambda state: name in state["widgets"])["widgets"][name]

    def place_of(self, point):
        """Return where a point of the world is in the window."""
        state = self.state
        left, top, width, height = state["picture"]
        x, y, _, w = np.append(point, 1) @ np.array(state["to_screen"])
        return left + (1 + x / w) * width / 2, top + (1 - y / w) * height / 2
