"""Messages over the picture, and the questions that need an answer."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import partial

from imgui_bundle import icons_fontawesome_6 as icons
from imgui_bundle import imgui

from viewer.app.files import file_actions
from viewer.app.panels import theme, widgets
from viewer.app.panels.layout import Rect
from viewer.app.panels.theme import em
from viewer.app.questions import PathQuestion, Question
from viewer.app.studio import Studio

_LONGEST_MESSAGE = 1000  # characters; a printed cycle can name ten thousand objects


def draw_banners(studio: Studio, picture: Rect) -> None:
    """Show what is wrong at the top of the picture, also while the panels are hidden."""
    document = studio.document
    problems = {
        "This is the last scene that loaded. Mend the file and save it again.": document.error,
        "This frame cannot be cooked.": studio.cook_error,
        "": studio.refusal,
    }
    conflict = document.outdated and document.dirty
    notice = "" if studio.shown.panels else studio.notice
    if not (conflict or notice or any(problems.values())):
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
                studio.refusal = None
    if conflict:
        widgets.text("The scene has changed on disk, and you have unsaved edits.", wrap=True)
        if imgui.button("Reload..."):
            file_actions.reload(studio)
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
    if isinstance(question, Question):
        choices, chosen = question.choices, None
    else:
        double_clicked = _browse(question)
        accept = partial(question.accept, question.path)
        choices, chosen = {question.verb: accept}, accept if double_clicked else None
    answer = _buttons(choices) or chosen
    if answer is not None:
        imgui.close_current_popup()
        studio.question = None
        studio.attempt(answer)
    imgui.end_popup()


def _browse(question: PathQuestion) -> bool:
    """Show the typed path and its neighbours. Return whether the chosen file was double-clicked."""
    double_clicked = False
    if imgui.is_window_appearing():
        imgui.set_keyboard_focus_here()
    imgui.set_next_item_width(-1)
    question.typed = imgui.input_text("##path", question.typed)[1]
    with widgets.colored(imgui.Col_.child_bg, theme.WELL):
        imgui.begin_child("files", (0, em(13)), imgui.ChildFlags_.always_use_window_padding)
    names = question.neighbours()
    for row in widgets.visible_rows(len(names), imgui.get_text_line_height_with_spacing()):
        icon = icons.ICON_FA_FOLDER if names[row][-1] in "/\\" else icons.ICON_FA_FILE
        chosen = names[row] == question.path.name
        if imgui.selectable(f"{icon}  {names[row]}##{row}", chosen)[0]:
            question.choose(names[row])
        double_clicked |= chosen and imgui.is_item_hovered() and imgui.is_mouse_double_clicked(0)
    imgui.end_child()
    imgui.dummy((0, em(0.3)))
    return double_clicked


def _buttons(choices: Mapping[str, Callable[[], None]]) -> Callable[[], None] | None:
    """Return what the user chose. Enter takes the first choice, and Escape cancels."""
    answer = None
    buttons = {**choices, "Cancel": lambda: None}
    for index, (label, action) in enumerate(buttons.items()):
        with widgets.colored(imgui.Col_.button, theme.FIELD if index else theme.CHOSEN):
            if imgui.button(label, (imgui.calc_text_size(label).x + em(2), em(1.8))):
                answer = action
        imgui.same_line()
    if imgui.is_window_appearing():
        return None
    if any(imgui.is_key_pressed(key, False) for key in (imgui.Key.enter, imgui.Key.keypad_enter)):
        return next(iter(choices.values()))
    return buttons["Cancel"] if imgui.is_key_pressed(imgui.Key.escape, False) else answer
