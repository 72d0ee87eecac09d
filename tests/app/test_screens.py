"""The window on other people's monitors and drivers."""

from types import SimpleNamespace

import numpy as np
import pytest
from PIL import ImageGrab
from Xlib import X, Xatom
from Xlib.display import Display

from tests.app.desktop import viewer_on, virtual_screen
from viewer.app import monitors
from viewer.errors import RenderError
from viewer.render.gl import device


class Desk:
    """Stands in for GLFW: two monitors with a taskbar of 60, and a title bar of 45."""

    DONT_CARE, AUTO_ICONIFY = -1, 0

    def __init__(self, *window):
        self.window, self.full = window, None
        self.places = {"primary": (0, 0, 1920, 1080), "left": (-2560, -200, 2560, 1440)}
        self.get_monitors = lambda: list(self.places)
        self.get_monitor_pos = lambda monitor: self.places[monitor][:2]
        self.get_window_frame_size = lambda _: (10, 45, 10, 10)
        self.get_window_pos = lambda _: self.window[:2]
        self.get_window_size = lambda _: self.window[2:]
        self.set_window_attrib = self.swap_interval = lambda *_: None

    def get_video_mode(self, monitor):
        return SimpleNamespace(size=self.places[monitor][2:], refresh_rate=60)

    def get_monitor_workarea(self, monitor):
        return *self.places[monitor][:3], self.places[monitor][3] - 60

    def set_window_size(self, _, *size):
        self.window = *self.window[:2], *size

    def set_window_pos(self, _, *place):
        self.window = *place, *self.window[2:]

    def set_window_monitor(self, _, monitor, x, y, width, height, rate):
        self.full = monitor
        self.window = *(self.places[monitor][:2] if monitor else (x, y)), width, height


@pytest.mark.parametrize(
    ("opened", "fitted"),
    [
        ((80, 80, 1920, 1080), (10, 45, 1900, 965)),
        ((80, 80, 1280, 720), (80, 80, 1280, 720)),
        ((-1500, 300, 1920, 1080), (-1930, 90, 1920, 1080)),
        ((5000, 5000, 800, 600), (1110, 410, 800, 600)),
    ],
)
def test_the_window_and_its_title_bar_fit_the_work_area(monkeypatch, opened, fitted):
    monkeypatch.setattr(monitors, "glfw", desk := Desk(*opened))
    monitors.Placement(None).fit()
    assert desk.window == fitted


@pytest.mark.parametrize(("x", "monitor"), [(-500, "left"), (-300, "primary")])
def test_full_screen_takes_the_monitor_with_most_of_the_window(monkeypatch, x, monitor):
    monkeypatch.setattr(monitors, "glfw", desk := Desk(x, 100, 800, 600))
    placement = monitors.Placement(None)
    placement.toggle_full_screen()
    assert (desk.full, desk.window) == (monitor, desk.places[monitor])
    placement.toggle_full_screen()
    assert (desk.full, desk.window) == (None, (x, 100, 800, 600))


def test_at_150_percent_the_real_window_stays_off_the_taskbar(knee):
    with virtual_screen("1280x800", dpi=144) as display:
        set_work_area(display, 0, 0, 1280, 740)
        with viewer_on(display, knee.parent, knee.name, "--frame", "1", "--style", "cue") as app:
            assert app.state["size"] == [1280, 740]


def set_work_area(display, *area):
    """Announce it as a window manager does."""
    connection = Display(display)
    root, atom = connection.screen().root, connection.intern_atom
    connection.set_close_down_mode(X.RetainPermanent)
    manager = root.create_window(0, 0, 1, 1, 0, X.CopyFromParent)
    for window in (root, manager):
        window.change_property(atom("_NET_SUPPORTING_WM_CHECK"), Xatom.WINDOW, 32, [manager.id])
    hints = {atom("_NET_WORKAREA"): area, atom("_NET_CURRENT_DESKTOP"): [0]}
    root.change_property(atom("_NET_SUPPORTED"), Xatom.ATOM, 32, list(hints))
    for name, values in hints.items():
        root.change_property(name, Xatom.CARDINAL, 32, values)
    connection.sync()
    connection.close()


def test_a_graphics_cards_back_buffer_shows_the_same_picture_in_full_screen(knee):
    options, pictures = ("--resolution", "400x300", "--frame", "1", "--no-shadows"), []
    with virtual_screen("640x480") as display:
        for _ in ("software", "card"):
            with viewer_on(display, knee.parent, knee.name, *options) as app:
                app.press("u", "F11")
                drawn = app.until(lambda state: state["picture"] == [0, 0, 640, 480])["drawn"]
                app.go(5, 5)
                app.until(lambda state, drawn=drawn: state["drawn"] > drawn and not state["busy"])
                pictures.append(np.asarray(ImageGrab.grab(xdisplay=display), dtype=int))
                app.press("F11")
                app.until(lambda state: state["size"] == [400, 300])
                app.log.with_name("card").touch()
    assert pictures[0].std() > 10
    assert (np.abs(pictures[0] - pictures[1]).max(axis=2) > 8).mean() < 0.002


def test_a_shader_that_does_not_link_leaves_the_window_in_another_style(show, studio, monkeypatch):
    def source(name, defines, real=device.source):
        unlinkable = "#version 330\nvoid missing();\nvoid main() { missing(); }"
        return unlinkable if name == "blobby.frag" else real(name, defines)

    monkeypatch.setattr(device, "source", source)
    studio.playback.pause()
    screen = show(studio)
    shaded = screen.pixels().copy()
    screen.press("B")
    screen.press("B")
    assert studio.look.style == "shaded"
    assert isinstance(studio.action_error, RenderError)
    assert "blobby.frag" in str(studio.action_error)
    screen.press("Esc")
    assert np.array_equal(screen.pixels(), shaded)
