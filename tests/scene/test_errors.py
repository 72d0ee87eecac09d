"""Each error names the object and the parameter, and leaves the scene as it was."""

import re

import pytest

from tests.scene.model import close, origin
from viewer import Scene, SceneError


@pytest.fixture
def scene():
    scene = Scene()
    scene.set("GAP", 2)
    scene.add("a", translate=("$T", "1 / GAP", 0))
    scene.add("track", kind="path", points=[[0, 0, 0], [1, 0, 0]], parent="a")
    scene.add("cart", path="track")
    scene.add("mix", kind="blend", inputs=["cart"])
    return scene


@pytest.mark.parametrize("cooked", [False, True])
def test_a_cycle_is_printed_in_full(scene, cooked):
    if cooked:
        scene.cook()
    cycle = "/a (look_at) -> /mix (inputs) -> /cart (path) -> /track (parent) -> /a"
    with pytest.raises(SceneError, match=re.escape(cycle)):
        scene.node("a").set(look_at="mix")
    close(origin(scene.node("mix"), 3), (3, 0.5, 0))


def test_a_cycle_of_forward_links_shows_at_the_first_cook_and_can_be_mended():
    scene = Scene()
    a = scene.add("a", parent="b")
    scene.add("b", look_up_object="a", look_at="a", translate=(0, 1, 0))
    with pytest.raises(SceneError, match=r"cycle: .*/a \(parent\) -> /b"):
        scene.cook()
    a.set_parent(None)
    assert scene.cook().cooked == 2


@pytest.mark.parametrize(
    ("name", "edit", "message"),
    [
        ("a", {"parent": "a"}, r"cycle: /a \(parent\) -> /a"),
        ("a", {"look_at": "crat"}, "/a: look_at: .*did you mean cart"),
        ("a", {"look_at": Scene().add("alien")}, "/a: look_at: /alien is not in this scene"),
        ("a", {"rotat": (0, 0, 0)}, "/a: .*did you mean rotate"),
        ("a", {"translate": (9, 9, 9), "rotate": (0, 0)}, "/a: rotate: expected three"),
        ("a", {"rotate": (0, "GAPP", 0)}, r"/a: rotate\.y: .*did you mean GAP"),
        ("a", {"scale": (1, 1, "1 / (GAP - 2)")}, r"/a: scale\.z: .*not a finite number"),
        ("a", {"translate": (float("inf"), 0, 0)}, r"/a: translate\.x: .*not a finite"),
        ("a", {"pre_transform": [[1] * 4] * 4}, "/a: pre_transform: the last column"),
        ("a", {"rotate_order": "xxy"}, "/a: rotate_order: expected one of"),
        ("a", {"copies": 10**9}, "/a: copies: too many"),
        ("cart", {"path": "a"}, '/cart: path: /a is not of kind = "path"'),
        ("track", {"points": [[1, 1, 1]] * 2}, "/track: points: .*two different"),
        ("track", {"kind": "geo"}, "/track: points is only for"),
        ("mix", {"inputs": []}, "/mix: inputs: .*at least one"),
        ("mix", {"weights": [1, 2]}, "/mix: weights: "),
    ],
)
def test_a_bad_edit_changes_nothing(scene, name, edit, message):
    before, parameters = scene.cook(1).worlds(), dict(scene.node(name).parameters)
    with pytest.raises(SceneError, match=message):
        scene.node(name).set(**edit)
    assert scene.node(name).parameters == parameters
    assert scene.cook(1).cooked == 0
    close(scene.cook(1).worlds(), before)


@pytest.mark.parametrize(
    ("value", "message"), [(0, r"/a: translate\.y"), ("GAP + 1", "GAP -> GAP"), ("2 +", "GAP: ")]
)
def test_a_bad_variable_changes_nothing(scene, value, message):
    scene.cook()
    with pytest.raises(SceneError, match=message):
        scene.set("GAP", value)
    close(origin(scene.node("a")), (0, 0.5, 0))


def test_an_expression_that_fails_at_one_time_fails_only_then(scene):
    scene.set("GAP", "$F - 25")
    scene.cook(0)
    for fail in (scene.cook, lambda time: scene.sample([0, time, 2])):
        with pytest.raises(SceneError, match=r"/a: translate\.y: 1 / GAP .* at frame 25"):
            fail(1)
    close(origin(scene.node("mix"), 2), (2, 1 / 24, 0))


def test_a_missing_target_can_be_added_later(scene):
    late = scene.add("late", parent="ghost")
    with pytest.raises(SceneError, match="/late: parent: there is no object 'ghost'"):
        scene.cook()
    scene.add("ghost", translate=(1, 2, 3))
    close(origin(late), (1, 2, 3))


def test_a_singular_matrix_cooks_but_has_no_inverse(scene):
    scene.node("a").set(scale=(1, 1, "$T"))
    assert scene.cook(0).cooked == 4
    with pytest.raises(SceneError, match=r"/a: scale: .*singular at time 0"):
        scene.node("cart").relative_transform("a", 0)
    close(scene.node("a").inverse_world_transform(2)[2, 2], 0.5)


def test_an_object_in_use_cannot_be_removed(scene):
    with pytest.raises(SceneError, match="/mix: inputs: it needs /cart"):
        scene.remove("cart")
    mix = scene.node("mix")
    scene.remove(mix)
    with pytest.raises(SceneError, match=r"/mix: .*removed"):
        mix.world_transform()
    assert scene.cook().worlds().shape == (3, 4, 4)
