"""The whole interface on an offscreen framebuffer, with input fed straight to ImGui."""

import numpy as np
from imgui_bundle import ImVec2, imgui

from viewer.app.inputs import input_waits
from viewer.app.interface import Interface
from viewer.app.keymap import Chord

SIZE = (960, 640)
MODIFIERS = {"Ctrl+": imgui.Key.mod_ctrl, "Shift+": imgui.Key.mod_shift}
IMGUI_NAMES = {"Esc": "escape", "Right": "right_arrow"}


class Headless:
    def __init__(self, ctx, studio, widgets):
        self.interface = Interface(ctx, studio)
        self.widgets = widgets  # centres by label, in the last frame
        self._target = ctx.simple_framebuffer((2 * SIZE[0], 2 * SIZE[1]))
        self._down = set()
        self.io = imgui.get_io()
        self.io.display_size = ImVec2(*SIZE)
        self.settle()

    def frame(self, seconds=0.0):
        self.widgets.clear()
        self.interface.frame(self._target, seconds)

    def settle(self):
        self.frame()
        while input_waits():
            self.frame()
        self.frame()

    def click(self, target, right=0, button=0):
        x, y = self.widgets[target] if isinstance(target, str) else target
        self.io.add_mouse_pos_event(x + right, y)
        self.io.add_mouse_button_event(button, True)
        self.io.add_mouse_button_event(button, False)
        self.settle()

    def drag(self, start, end, button=0, held=None):
        """Press, move in a few steps and let go, perhaps with a modifier held."""
        if held:
            self.key(held, True)
        self.io.add_mouse_pos_event(*start)
        self.io.add_mouse_button_event(button, True)
        self.settle()
        for place in np.linspace(start, end, 4)[1:]:
            self.io.add_mouse_pos_event(*place)
            self.frame()
        self.io.add_mouse_button_event(button, False)
        self.settle()
        if held:
            self.key(held, False)

    def wheel(self, place, notches):
        self.io.add_mouse_pos_event(*place)
        self.settle()
        self.io.add_mouse_wheel_event(0, notches)
        self.settle()

    def place_of(self, point):
        """Return where a point of the world shows."""
        left, top, width, height = self.interface.layout.picture
        camera = self.interface.studio.navigator.camera
        x, y, _, w = np.append(point, 1) @ camera.to_screen(width / height)
        return np.array([left + (1 + x / w) * width / 2, top + (1 - y / w) * height / 2])

    def key_place(self, frame, value=None):
        """Return where a key is in the ruler, or with its value in the plot."""
        time, values = self.interface.track.scales
        lane = self.interface.layout.timeline.y + 58
        return np.array([time.place(frame), lane if value is None else values.place(value)])

    def key(self, key, down):
        self._send(imgui.Key(key), down)
        self.settle()

    def press(self, name):
        modifiers, key = Chord.of(name)
        keys = [modifier for prefix, modifier in MODIFIERS.items() if prefix in modifiers]
        keys.append(imgui.Key[IMGUI_NAMES.get(key, f"_{key}" if key.isdigit() else key.lower())])
        for down in (True, False):
            for key in keys:
                self._send(key, down)
        self.settle()

    def _send(self, key, down):
        """Tell the commands and then ImGui, as the window does."""
        names = {theirs: ours for ours, theirs in IMGUI_NAMES.items()}
        position = names.get(key.name, key.name.strip("_").title())
        (self._down.add if down else self._down.discard)(key)
        if not down:
            self.interface.keyboard.release(position)
        elif key not in MODIFIERS.values():
            held = "".join(name for name, modifier in MODIFIERS.items() if modifier in self._down)
            self.interface.keyboard.press(Chord(held, position))
        self.io.add_key_event(key, down)

    def enter(self, text):
        self.frame()
        self.io.add_input_characters_utf8(text)
        self.settle()
        self.press("Enter")

    def pixels(self):
        scale = self.io.display_framebuffer_scale.x
        width, height = (round(side * scale) for side in self.io.display_size)
        data = self._target.read((0, 0, width, height))
        return np.frombuffer(data, np.uint8).reshape(height, width, 3)[::-1]
