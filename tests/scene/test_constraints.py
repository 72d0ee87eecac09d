"""Look-at, paths, blends and inheritance."""

import numpy as np
import pytest

from tests.scene import model
from tests.scene.model import affine, close, move, origin, stretch, turn
from viewer import Scene

H = np.sqrt(0.5)
CORNER = [[0, 0, 0], [1, 0, 0], [1, 3, 0]]
CIRCLE = [[2 * np.cos(a), 2 * np.sin(a), 0] for a in np.radians(range(0, 360, 10))]


def looker(target, up="z", **parameters):
    scene = Scene(up=up)
    scene.add("target", translate=target)
    scene.add("pole", translate=(0, 7, 1))
    return scene.add("eye", look_at="target", **parameters)


@pytest.mark.parametrize("up", [{"up": "y"}, {"look_up": (0, 3, 0)}, {"look_up_object": "pole"}])
def test_minus_z_aims_at_the_target(up):
    eye = looker((1, 0, 0), translate=(0, 0, 1), rotate=(10, 20, 30), **up)
    close(eye.world_transform(), affine([(H, 0, H), (0, 1, 0), (-H, 0, H)], (0, 0, 1)))


def test_k_is_a_rotation_under_uniform_scale():
    k = looker((1, 2, 3), uniform_scale=4, rotate=(5, 6, 7), translate=(1, 0, 0)).breakdown()["K"]
    close(k @ k.T, np.eye(4))
    close(np.linalg.det(k), 1)


def test_a_target_at_the_object_does_not_turn_it():
    close(looker((1, 2, 3), translate=(1, 2, 3), rotate=(5, 6, 7)).breakdown()["K"], np.eye(4))


@pytest.mark.parametrize("up", [(0, 0, 1), (0, 0, 0)])
def test_up_along_the_aim_is_finite_and_stable(up):
    eye = looker((0, 0, "-1 - $T"), look_up=up)
    for time in (0, 1, 5):
        close(eye.world_transform(time), np.eye(4))


def rider(points, track=None, **parameters):
    scene = Scene()
    scene.add("track", kind="path", points=points, **track or {})
    scene.add("base", translate=(0, 0, 9))
    return scene.add("rider", path="track", position="$T", **parameters)


@pytest.mark.parametrize(
    ("spacing", "closed", "position", "point"),
    [
        ("length", False, 0.5, (1, 1, 0)),
        ("uniform", False, 0.5, (1, 0, 0)),
        ("uniform", False, 0.75, (1, 1.5, 0)),
        ("length", False, 1.5, (1, 3, 0)),
        ("length", False, -1, (0, 0, 0)),
        ("uniform", True, 5 / 6, (0.5, 1.5, 0)),
        ("uniform", True, -1 / 6, (0.5, 1.5, 0)),
        ("length", True, 3 + 2 / (4 + np.sqrt(10)), (1, 1, 0)),
    ],
)
def test_places_on_a_polyline(spacing, closed, position, point):
    close(origin(rider(CORNER, {"closed": closed}, path_spacing=spacing), position), point)


def test_orientation_roll_and_up():
    along_y = affine([(-1, 0, 0), (0, 0, 1), (0, 1, 0)], (1, 1, 0))
    close(rider(CORNER).world_transform(0.5), along_y)
    close(rider(CORNER, roll=30).world_transform(0.5), turn("z", 30) @ along_y)
    close(rider(CORNER, orient=False).world_transform(0.5), move(1, 1, 0))
    close(rider(CORNER, path_up=(1, 0, 0)).world_transform(0.5)[1], [1, 0, 0, 0])


def test_the_path_object_moves_the_curve_and_the_parent_applies_on_top():
    track = {"uniform_scale": 2, "rotate": (0, 0, 90), "translate": (5, 0, 0)}
    wanted = affine([(0, -1, 0), (0, 0, 1), (-1, 0, 0)], (3, 2, 9))
    close(rider(CORNER, track, parent="base").world_transform(0.5), wanted)


@pytest.mark.parametrize("closed", [False, True])
def test_a_smooth_path_meets_its_points_and_is_travelled_at_an_even_speed(closed):
    points, track = [*CORNER, [-4, 2, 1]], {"smooth": True, "closed": closed}
    uniform = rider(points, track, path_spacing="uniform")
    close([origin(uniform, index / (3 + closed)) for index in range(4)], points)
    even, times = rider(points, track), np.linspace(0.001, 0.999, 41)
    steps = np.array([origin(even, t + 1e-4) - origin(even, t - 1e-4) for t in times])
    speeds = np.linalg.norm(steps, axis=1, keepdims=True)
    assert np.ptp(speeds) < 1e-3 * speeds.mean()
    close([even.world_transform(t)[2, :3] for t in times], steps / speeds, 1e-4)


def test_banking_leans_into_a_bend_by_its_curvature():
    world = rider(CIRCLE, {"smooth": True, "closed": True}, bank=2).world_transform(0)
    close(world[1, :3], [-H, 0, H], 2e-3)  # atan(bank / radius) is 45 degrees


def test_a_vertical_path_is_finite():
    world = rider([[0, 0, 0], [0, 0, 1]]).world_transform(0.5)
    close(world[:3, :3] @ world[:3, :3].T, np.eye(3))
    close(world[2:, :3], [(0, 0, 1), (0, 0, 0.5)])


def blend(*inputs, **parameters):
    scene = Scene()
    nodes = [scene.add("input", pre_transform=matrix) for matrix in inputs]
    return scene.add("blend", kind="blend", inputs=nodes, **parameters)


def test_weights_are_normalised_and_each_part_is_mixed_by_itself():
    axis = (1, 2, 3)
    node = blend(np.eye(4), stretch(5, 1, 9) @ turn(axis, 120) @ move(8, 4, 0), weights=(6, 2))
    close(node.world_transform(), stretch(2, 1, 3) @ turn(axis, 30) @ move(2, 1, 0))


@pytest.mark.parametrize("seed", range(4))
def test_a_whole_weight_gives_that_input_with_its_shear_and_mirror(seed):
    inputs = [model.random_matrix(np.random.default_rng([seed, i])) for i in range(3)]
    node = blend(*inputs, weights=(0, 2, 0), translate=(1, 2, 3), shortest_path=seed < 2)
    close(node.world_transform(), move(1, 2, 3) @ inputs[1])
    close(node.parent_to_world(), inputs[1])
    close(node.local_transform(), move(1, 2, 3))


@pytest.mark.parametrize(("shortest", "degrees"), [(True, 180), (False, 0)])
def test_the_shortest_path(shortest, degrees):
    node = blend(turn("z", 170), turn("z", -170), shortest_path=shortest)
    close(node.world_transform(), turn("z", degrees))


def test_three_inputs_weigh_alike():
    node = blend(*(turn("z", a) @ move(a, 0, 0) for a in (0, 30, 120)))
    close(node.world_transform(), turn("z", 50) @ move(50, 0, 0))


def test_masks_choose_what_each_input_gives():
    masks = [{"translate": "xy", "rotate": ""}, {"translate": "y", "scale": ""}]
    node = blend(
        turn("x", 50) @ move(2, 2, 2), stretch(3, 3, 3) @ turn("y", 40) @ move(4, 4, 4), masks=masks
    )
    close(node.world_transform(), turn("y", 40) @ move(2, 3, 0))


@pytest.mark.parametrize(("place", "x"), [(-1, 0), (0.25, 1), (1, 4), (1.5, 7), (9, 10)])
def test_a_sequence_hands_over_from_input_to_input(place, x):
    close(origin(blend(np.eye(4), move(4, 0, 0), move(10, 0, 0), sequence="$T"), place), (x, 0, 0))


def test_without_any_weight_a_blend_follows_its_parent():
    close(blend(move(1, 2, 3), weights=[0]).world_transform(), np.eye(4))


@pytest.mark.parametrize(
    ("inherit", "taken"),
    [
        ({"translate": "xz"}, {"translate": (1, 0, 3)}),
        ({"rotate": ""}, {"rotate": (0, 0, 0)}),
        ({"rotate": "z"}, {"rotate": (0, 0, 40)}),
        ({"rotate": "xy"}, {"rotate": (20, 30, 0)}),
        ({"scale": "y"}, {"scale": (1, 3, 1)}),
        ({"scale": "", "translate": ""}, {"scale": (1, 1, 1), "translate": (0, 0, 0)}),
    ],
)
def test_inheritance_filters_the_parent(inherit, taken):
    scene, given = Scene(), {"translate": (1, 2, 3), "rotate": (20, 30, 40), "scale": (2, 3, 4)}
    child = scene.add("b", parent=scene.add("a", **given), translate=(5, 6, 7), inherit=inherit)
    wanted = move(5, 6, 7) @ model.local(**given | taken)
    close(child.world_transform(), wanted)
    close(model.product(*list(child.breakdown().values())[:-1]), wanted)
    close(child.relative_transform("a"), wanted @ model.inv(model.local(**given)))


@pytest.mark.parametrize("axis", "xyz")
@pytest.mark.parametrize("degrees", [60, 120, -150])
def test_a_turn_about_one_axis_is_inherited_on_that_axis_only(axis, degrees):
    scene = Scene()
    parent = scene.add("a", pre_transform=turn(axis, degrees))
    for taken in "xyz":
        child = scene.add("b", parent=parent, inherit={"rotate": taken})
        close(child.world_transform(), turn(axis, degrees * (taken == axis)))


@pytest.mark.parametrize("axis", "xyz")
def test_blending_by_angles_stays_on_the_axis_past_a_quarter_turn(axis):
    node = blend(turn(axis, 60), turn(axis, 140), shortest_path=False)
    close(node.world_transform(), turn(axis, 100))
