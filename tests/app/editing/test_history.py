import numpy as np

from tests.app.scenes import command, drag
from viewer.app.editing.controls import Control
from viewer.app.editing.history import Change, Edit


def test_a_whole_drag_is_one_undo(studio):
    rest = studio.pose.worlds()
    drag(studio, Control("NOD"), 5.0, 10.0, 15.0)
    drag(studio, Control("NOD"), 40.0)
    command(studio, "undo")
    assert studio.scene.variables["NOD"] == 15
    command(studio, "undo")
    np.testing.assert_array_equal(studio.pose.worlds(), rest)
    assert not studio.document.dirty
    command(studio, "redo", "redo", "redo")
    assert studio.scene.variables["NOD"] == 40


def test_an_edit_that_fails_half_way_changes_nothing(studio):
    changes = (
        Change.of(studio.scene, None, {"NOD": 9.0}),
        Change.of(studio.scene, None, {"NECK": "NOSUCH"}),
    )
    studio.attempt(lambda: studio.document.edit(Edit("both", changes)))
    assert "NOSUCH" in str(studio.action_error)
    assert (studio.scene.variables["NOD"], studio.document.dirty) == (0, False)


def test_a_new_edit_clears_what_could_be_redone(studio):
    drag(studio, Control("NOD"), 10.0)
    command(studio, "undo")
    drag(studio, Control("NECK"), 30.0)
    command(studio, "redo")
    assert [studio.scene.variables[name] for name in ("NOD", "NECK")] == [0, 30]
    assert studio.notice == "Nothing to redo"
