"""Finding where the widgets are, so that tests can click on them."""

from imgui_bundle import imgui

_BUTTONS = ("button", "invisible_button", "checkbox", "selectable", "begin_combo", "menu_item")
_FIELDS = ("drag_float", "slider_float", "drag_int", "input_text", "input_text_with_hint")


def spy_on_widgets(patch, centres):
    """Make each widget note its centre in `centres`, by its label. The first of a name wins."""

    def spying(widget):
        def spy(label, *arguments):
            result = widget(label, *arguments)
            low, high = imgui.get_item_rect_min(), imgui.get_item_rect_max()
            shown, _, hidden = label.partition("##")
            name = hidden.lstrip("#") if hidden.startswith("#") or not shown else shown
            centres.setdefault(name, ((low.x + high.x) / 2, (low.y + high.y) / 2))
            return result

        return spy

    for name in _BUTTONS + _FIELDS:
        patch(imgui, name, spying(getattr(imgui, name)))
