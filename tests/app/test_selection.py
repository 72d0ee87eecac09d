import pytest

import viewer
from viewer.app.selection import Outline, shared_prefix, shortened


def rows(outline, scene):
    outline.update(scene, scene.cook(0).parents)
    return [(scene.node_at(row.object).name, row.depth) for row in outline]


def tree():
    scene = viewer.Scene()
    for name, parent in (("hand", "arm"), ("body", None), ("arm", "body"), ("head", "body")):
        scene.add(name, parent=parent)
    return scene


def test_a_small_hierarchy_starts_unfolded_and_folds():
    scene, outline = tree(), Outline()
    assert rows(outline, scene) == [("body", 0), ("arm", 1), ("hand", 2), ("head", 1)]
    outline.toggle(scene.node("arm").index)
    assert rows(outline, scene) == [("body", 0), ("arm", 1), ("head", 1)]


def test_rows_follow_a_reparenting():
    scene, outline = tree(), Outline()
    rows(outline, scene)
    scene.node("hand").set_parent(None)
    assert ("hand", 0) in rows(outline, scene)


def test_search_ignores_case_and_folding():
    scene, outline = tree(), Outline()
    outline.search = " H"
    assert rows(outline, scene) == [("hand", 0), ("head", 0)]


def test_a_crowd_lists_only_what_is_unfolded():
    scene, outline = viewer.Scene(), Outline()
    scene.add("crowd", source="blobby_man", entry="TORSO", copies=5000)
    parents, head = scene.cook(0).parents, scene.node("crowd[4321]/HEAD")
    assert scene.object_count > 100_000
    outline.update(scene, parents)
    assert [row.copies for row in outline] == [5000]
    outline.reveal(head.index)
    outline.update(scene, parents)
    assert len(outline) < 5020
    assert outline[outline.row_of(head.index)].depth == 5
    outline.search = "head"
    outline.update(scene, parents)
    assert (len(outline), outline[4321].object) == (5000, head.index)


def test_a_very_deep_chain_can_be_revealed():
    scene, outline, link = viewer.Scene(), Outline(), None
    for index in range(1500):
        link = scene.add(f"link{index}", parent=link)
    outline.reveal(link.index)
    assert rows(outline, scene)[-1] == ("link1499", 1499)


def test_copies_are_grouped_under_one_row():
    scene, outline = viewer.load("bones"), Outline()
    rows(outline, scene)
    groups = [(scene.node_at(row.object).name, row.depth) for row in outline if row.copies == 8]
    assert groups == [("thigh", 1), ("legs", 0)]
    outline.toggle(next(row.item for row in outline if row.copies))
    assert rows(outline, scene).count(("thigh", 2)) == 8


@pytest.mark.parametrize("prefix", ["mixamorig:", "mixamorig1:", "mixamorig", "Bip01 ", "b_", ""])
def test_a_prefix_that_most_names_share_is_found(prefix):
    parts = [side + part for side in ("Left", "Right") for part in ("Arm", "Hand", "Leg", "Foot")]
    assert shared_prefix(["Armature", *(prefix + part for part in parts)]) == prefix


def test_long_names_lose_their_middle():
    names = [f"LeftHand{finger}{n}" for finger in ("Index", "Thumb", "Middle") for n in (1, 2)]
    short = [shortened(name, lambda words: len(words) <= 11) for name in names]
    assert (short[0], len(set(short))) == ("Left\N{HORIZONTAL ELLIPSIS}Index1", 6)
