import numpy as np
import pytest

from tests.scene import model
from tests.scene.model import close, origin, unit
from viewer import Scene, SceneError


def chain(lengths, goal, twist=None, root=None, **last):
    scene, bones = Scene(), []
    parent = scene.add("root", **root or {})
    for length in lengths:
        parent = scene.add("bone", kind="bone", parent=parent, length=length, rotate=(10, 0, 0))
        bones.append(parent)
    pole = None if twist is None else scene.add("twist", translate=twist)
    parent.set(ik_goal=scene.add("goal", translate=goal), ik_twist=pole, **last)
    return scene, bones


def joints(bones, time=0.0):
    """Each bone's root, then the last one's tip. Each must start at the tip of the one before."""
    tips = [np.array([0, 0, -b.get("length"), 1]) @ b.world_transform(time) for b in bones]
    roots = [origin(bone, time) for bone in bones]
    close(np.array(tips)[:-1, :3], np.array(roots)[1:])
    return np.array([*roots, tips[-1][:3]])


def test_only_a_bone_starts_at_its_parents_tip():
    scene = Scene()
    upper = scene.add("upper", kind="bone", length="2 + $T", rotate=(90, 0, 0))
    close(origin(scene.add("lower", kind="bone", parent=upper), 1), (0, 3, 0))
    close(origin(scene.add("prop", parent=upper), 1), (0, 0, 0))


@pytest.mark.parametrize("seed", range(10))
def test_two_bones_make_the_triangle_of_the_cosine_law(seed):
    rng = np.random.default_rng(seed)
    (a, b), (start, twist, along) = rng.uniform(0.5, 2, 2), rng.normal(size=(3, 3))
    distance, along = rng.uniform(abs(a - b), a + b), unit(along)
    goal = start + distance * along
    _, bones = chain([a, b], goal, twist, {"translate": start, "rotate": rng.uniform(0, 360, 3)})
    side = unit(twist - start - (twist - start) @ along * along)
    x = (a * a - b * b + distance**2) / (2 * distance)
    close(joints(bones), [start, start + x * along + np.sqrt(a * a - x * x) * side, goal])
    for bone in bones:
        axes = bone.world_transform()[:3, :3]
        close(axes @ axes.T, np.eye(3))


@pytest.mark.parametrize("count", [3, 5, 40])
@pytest.mark.parametrize("reach", [0, 0.05, 0.5, 0.999])
def test_a_long_chain_reaches_its_goal(count, reach):
    lengths = np.random.default_rng(count).uniform(0.8, 1.2, count)
    goal = unit([1, 2, -1]) * reach * lengths.sum()
    close(joints(chain(lengths, goal)[1])[-1], goal)


@pytest.mark.parametrize("lengths", [[1], [1, 2], [1, 2, 0.5, 1]])
def test_an_unreachable_goal_straightens_the_chain(lengths):
    close(joints(chain(lengths, (30, 0, 40))[1]), np.outer(np.cumsum([0, *lengths]), (0.6, 0, 0.8)))


def test_too_near_a_goal_folds_the_chain_flat():
    close(joints(chain([3, 1], (1, 0, 0))[1]), [(0, 0, 0), (3, 0, 0), (2, 0, 0)])


@pytest.mark.parametrize("scale", [(2, 2, 2), (-1, 1, 1), (1, 1.5, 0.8)])
def test_a_scaled_or_mirrored_chain_reaches_its_goal(scale):
    close(joints(chain([1, 1, 1], (1, 1, -1), root={"scale": scale})[1])[-1], (1, 1, -1))


def test_the_pose_does_not_depend_on_what_played_before_and_never_jumps():
    goal = ("2 * cos(360 * $T)", "2 * sin(360 * $T)", "sin(720 * $T)")
    times, (scene, _) = np.linspace(0, 1, 60), chain([1] * 4, goal)
    forwards = np.array([scene.cook(time).worlds() for time in times])
    assert np.abs(np.diff(forwards, axis=0)).max() < 0.4
    for index in np.random.default_rng(0).permutation(60)[:12]:
        np.testing.assert_array_equal(scene.cook(times[index]).worlds(), forwards[index])


@pytest.mark.parametrize("amount", [0, 0.25, 1])
def test_the_blend_turns_each_joint_part_of_the_way(amount):
    # By hand the joints bend 10 and 10 degrees; the goal needs 30 and 60.
    def direction(degrees):
        return np.array([0, np.sin(np.radians(degrees)), -np.cos(np.radians(degrees))])

    _, bones = chain([1, 1], direction(30) + direction(90), ik_blend=amount)
    steps = [direction(10 + 20 * amount), direction(20 + 70 * amount)]
    close(np.diff(joints(bones), axis=0), steps)


def test_ik_bones_leaves_the_upper_ones_alone_and_children_follow():
    scene, bones = chain([1, 1, 1], (1, 0.5, -1.5), ik_bones=2)
    hand = scene.add("hand", parent=bones[-1], translate=(0, 0, -1))
    close(bones[0].world_transform(), model.turn("x", 10))
    close(origin(hand), (1, 0.5, -1.5))
    for bone in bones:
        close(bone.local_transform() @ bone.parent_to_world(), bone.world_transform())


def test_a_goal_that_hangs_from_its_own_chain_is_a_cycle():
    scene, bones = chain([1, 1], (1, 0, 0))
    scene.cook()
    with pytest.raises(SceneError, match=r"cycle: .*ik_goal"):
        scene.node("goal").set_parent(bones[0])
    close(joints(bones)[-1], (1, 0, 0))


def test_each_copy_solves_for_its_own_goal():
    rig, _ = chain([1, 1], ("0.5 + $T", 0, 0))
    scene = Scene()
    scene.add("arms", source=rig, copies=3, time_offset="$I / 2", translate=(0, "$I", 0))
    for i in range(3):
        tip = np.array([0, 0, -1, 1]) @ scene.node(f"arms[{i}]/bone#2").world_transform()
        close(tip[:3], (0.5 + i / 2, i, 0))
