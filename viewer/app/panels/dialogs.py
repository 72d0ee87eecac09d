"""What floats over the picture: error banners, questions, and the help."""

from __future__ import annotations

import itertools
import re
from collections.abc import Callable, Mapping

import numpy as np
from imgui_bundle import icons_fontawesome_6 as icons
from imgui_bundle import imgui

from viewer.app.commands import GROUPS, MOUSE
from viewer.app.files import prompts, recovery
from viewer.app.keymap import keymap, shortcut
from viewer.app.panels import theme, widgets
from viewer.app.panels.layout import Rect
from viewer.app.panels.theme import em
from viewer.app.studio import Studio

_HELP_COLUMN = 20.4  # ems
_CAPS = {
    "Left": icons.ICON_FA_ARROW_LEFT,
    "Right": icons.ICON_FA_ARROW_RIGHT,
    "Up": icons.ICON_FA_ARROW_UP,
    "Down": icons.ICON_FA_ARROW_DOWN,
}
_LONGEST_MESSAGE = 1000  # characters; a printed cycle can name ten thousand objects


def draw_banners(studio: Studio, picture: Rect) -> None:
    """Show what is wrong at the top of the picture, also while the panels are hidden."""
    document = studio.document
    problems = {
        "This is the last scene that loaded. Mend the file and save it again.": document.error,
        "This frame cannot be cooked.": studio.cook_error,
        "": studio.action_error,
    }
    conflict = document.outdated and document.dirty
    notice = "" if studio.shown.panels else studio.notice
    drafts = studio.drafts if studio.shown.drafts and studio.question is None else []
    if not (conflict or notice or drafts or any(problems.values())):
        return
    width = min(picture.width - em(1.5), em(42))
    top = (picture.x + picture.width / 2, picture.y + em(0.75))
    imgui.set_next_window_pos(top, imgui.Cond_.always, (0.5, 0))
    imgui.set_next_window_size((max(width, em(8)), 0))
    color = theme.ERROR_PANEL if any(problems.values()) else theme.RAISED
    with widgets.colored(imgui.Col_.window_bg, color):
        imgui.begin("banner", None, widgets.FIXED)
    for advice, error in problems.items():
        if error is not None:
            words = f"{icons.ICON_FA_TRIANGLE_EXCLAMATION}  {str(error)[:_LONGEST_MESSAGE]}"
            widgets.text(words, theme.ERROR, wrap=True)
            if advice:
                widgets.text(advice, wrap=True)
            elif imgui.button("Dismiss"):
                studio.action_error = None
    if conflict:
        widgets.text("The scene has changed on disk, and you have unsaved edits.", wrap=True)
        if imgui.button("Reload..."):
            prompts.reload(studio)
    if drafts:
        widgets.text(f"There are unsaved edits to {drafts[0].note.name} from before.", wrap=True)
        if imgui.button("Recover..."):
            recovery.offer(studio, drafts[0])
        imgui.same_line()
        studio.shown.drafts = not imgui.button("Not now")
    if notice:
        widgets.text(notice, wrap=True)
    imgui.end()


def draw_question(studio: Studio) -> None:
    question = studio.question
    if question is None:
        return
    name = f"question {question.title}"
    if not imgui.is_popup_open(name):
        imgui.open_popup(name)
    window = imgui.get_io().display_size
    imgui.set_next_window_pos((window.x / 2, window.y * 0.45), imgui.Cond_.always, (0.5, 0.5))
    imgui.set_next_window_size((min(em(32), window.x), 0))
    imgui.push_style_var(imgui.StyleVar_.window_padding, (em(1.2), em(1)))
    flags = widgets.FIXED & ~imgui.WindowFlags_.no_focus_on_appearing
    is_open = imgui.begin_popup_modal(name, None, flags)[0]
    imgui.pop_style_var()
    if not is_open:
        return
    widgets.title(question.title, 1.15, wrap=True)
    widgets.text(question.text, theme.DIM, wrap=True)
    imgui.dummy((0, em(0.3)))
    double_clicked = isinstance(question, prompts.PathQuestion) and _browse(question)
    answer = _buttons(question.choices, double_clicked)
    if answer is not None:
        imgui.close_current_popup()
        studio.question = None
        studio.attempt(answer)
    imgui.end_popup()


def _browse(question: prompts.PathQuestion) -> bool:
    """Show the typed path and its folder. Return whether the chosen file was double-clicked."""
    double_clicked = False
    if imgui.is_window_appearing():
        imgui.set_keyboard_focus_here()
    imgui.set_next_item_width(-1)
    question.typed = imgui.input_text("##path", question.typed)[1]
    with widgets.colored(imgui.Col_.child_bg, theme.WELL):
        imgui.begin_child("files", (0, em(13)), imgui.ChildFlags_.always_use_window_padding)
    names = question.listing()
    for row in widgets.visible_rows(len(names), imgui.get_text_line_height_with_spacing()):
        icon = icons.ICON_FA_FOLDER if names[row][-1] in "/\\" else icons.ICON_FA_FILE
        chosen = names[row] == question.path.name
        if imgui.selectable(f"{icon}  {names[row]}##{row}", chosen)[0]:
            question.choose(names[row])
        double_clicked |= chosen and imgui.is_item_hovered() and imgui.is_mouse_double_clicked(0)
    imgui.end_child()
    imgui.dummy((0, em(0.3)))
    return double_clicked


def _buttons(
    choices: Mapping[str, Callable[[], None]], confirmed: bool
) -> Callable[[], None] | None:
    """Return what the user chose. Enter or `confirmed` takes the first choice; Escape cancels."""
    answer = None
    buttons = {**choices, "Cancel": lambda: None}
    for index, (label, action) in enumerate(buttons.items()):
        with widgets.colored(imgui.Col_.button, theme.FIELD if index else theme.CHOSEN):
            if imgui.button(label, (imgui.calc_text_size(label).x + em(2), em(1.8))):
                answer = action
        imgui.same_line()
    if imgui.is_window_appearing():
        return None
    enter = imgui.Key.enter, imgui.Key.keypad_enter
    if confirmed or any(imgui.is_key_pressed(key, False) for key in enter):
        return next(iter(choices.values()))
    return buttons["Cancel"] if imgui.is_key_pressed(imgui.Key.escape, False) else answer


def draw_help(studio: Studio) -> None:
    window = imgui.get_io().display_size
    layout = studio.keyboard_layout
    groups = {
        name: [(_key_caps(keymap(layout).labels(entry)), entry.text) for entry in entries]
        for name, entries in GROUPS.items()
    } | {"Mouse": [([name], words.replace("Ctrl", layout.ctrl)) for name, words in MOUSE.items()]}
    columns = max(1, min(4, int((window.x - em(3)) // em(_HELP_COLUMN))))
    imgui.set_next_window_pos((window.x / 2, window.y / 2), imgui.Cond_.always, (0.5, 0.5))
    imgui.set_next_window_size_constraints((0, 0), (window.x, max(em(4), window.y - em(2))))
    imgui.push_style_var(imgui.StyleVar_.window_padding, (em(1.3), em(1)))
    imgui.begin("help", None, widgets.FIXED | imgui.WindowFlags_.always_auto_resize)
    imgui.pop_style_var()
    widgets.title("Keys", 1.3)
    imgui.same_line()
    widgets.align_right(em(5))
    if widgets.flat_button(f"Close ({shortcut(layout, 'help')})", color=theme.DIM, width=em(5)):
        studio.shown.help = False
    rows = np.cumsum([len(group) + 2 for group in groups.values()])
    places = (rows - np.diff(rows, prepend=0) / 2) * columns // rows[-1]  # of equal height
    for column in range(columns):
        imgui.begin_group()
        for name in itertools.compress(groups, places == column):
            _help_group(name, groups[name])
        imgui.end_group()
        imgui.same_line(0, 0)
    imgui.end()


def _key_caps(labels: list[str]) -> list[str]:
    """Return the key caps; a pair names the modifier that it shares only once."""
    caps = re.sub(r"(Ctrl|Cmd|Shift)\+", r"\1 ", " ".join(labels)).split()
    return [_CAPS.get(cap, cap) for cap in dict.fromkeys(caps)]


def _help_group(name: str, rows: list[tuple[list[str], str]]) -> None:
    imgui.dummy((em(_HELP_COLUMN), em(0.3)))
    widgets.title(name, color=theme.ACCENT)
    for caps, words in rows:
        at = imgui.get_cursor_screen_pos()
        x = at.x
        for cap in caps:
            size = imgui.calc_text_size(cap).x
            width = max(size + em(0.6), em(1.3))
            widgets.fill((x, at.y - em(0.07)), (x + width, at.y + em(1.07)), theme.HOVER, em(0.2))
            widgets.text_at((x + (width - size) // 2, at.y), cap, theme.TEXT)
            x += width + em(0.2)
        imgui.dummy((em(6.6), em(1.1)))
        imgui.same_line()
        widgets.text(words)
