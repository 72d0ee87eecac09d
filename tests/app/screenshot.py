"""Takes assets/inspector.png with the real window's F12: python -m tests.app.screenshot"""

import tempfile
from pathlib import Path

from imgui_bundle import icons_fontawesome_6 as icons
from PIL import Image

from tests.app.desktop import ROOT, viewer_on, virtual_screen
from viewer.io.loading import load


def main(folder):
    with virtual_screen() as display, viewer_on(display, folder, "wave", "--frame", "25") as app:
        app.press("f", "4")
        app.click(*app.widget(f"row {load('wave').node('RGHTARM').index}"))
        drawn = app.until(lambda state: state["selected"] == "RGHTARM")["drawn"]
        app.until(lambda state: state["drawn"] > drawn + 1)  # the scroll bar has gone
        x, _ = app.widget(icons.ICON_FA_CHART_LINE)
        for variable in ("RSID", "RSHOU", "RATWIS"):
            app.click(x, app.widget(variable)[1])
        app.move(640, 100)
        app.until(lambda state: not state["busy"])
        app.press("F12")
        shot = folder / "wave-001.png"
        app.until(lambda _: shot.exists())
    with Image.open(shot) as picture:
        picture.save(ROOT / "assets" / "inspector.png", optimize=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
