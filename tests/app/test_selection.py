import viewer
from viewer.app.selection import Outline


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
    assert len(outline) == 5000
    outline.reveal(parents, head.index)
    outline.update(scene, parents)
    assert len(outline) < 5020
    assert outline[outline.row_of(head.index)].depth == 4
    outline.search = "head"
    outline.update(scene, parents)
    assert (len(outline), outline[4321].object) == (5000, head.index)


def test_a_very_deep_chain_can_be_revealed():
    scene, outline, link = viewer.Scene(), Outline(), None
    for index in range(1500):
        link = scene.add(f"link{index}", parent=link)
    outline.reveal(scene.cook(0).parents, link.index)
    assert rows(outline, scene)[-1] == ("link1499", 1499)
