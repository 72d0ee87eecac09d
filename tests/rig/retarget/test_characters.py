"""Motions on characters that the tests build."""

import random
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import viewer
from tests.formats.bvh.people import Z_UP, Person, lopsided_dance, misshape, names_in, turn
from tests.rig.retarget import measures
from tests.rig.retarget.characters import Character, walker
from tests.rig.retarget.measures import ROLES, joints, lowest, times_of
from viewer.camera.framing import survey
from viewer.cli import main

LOOSE = {"{}_collar": "root", "{}_upper_arm": "root", "{}_thigh": "root"}
BUILDS = {
    "mixamo": Character(unit=0.01, world=turn(y=180)),
    "unreal": Character("unreal", droop=50, spines=4, world=turn(y=90) @ Z_UP, unit=100),
    "rigify": Character("rigify", droop=25, parents=LOOSE),
    "vroid": Character("vroid", legs=(0.5, 0.45), world=turn(y=180)),
    "biped": Character("biped", droop=40, parents={"{}_thigh": "spine0", "{}_collar": "neck"}),
    "cc": Character("cc", droop=30, spines=3),
    "feet under the root": Character("godot", spines=1, parents={"{}_foot": "root"}),
}
each_build = pytest.mark.parametrize("build", BUILDS)


def named(character, roles=ROLES):
    return [character.name(role).replace("~", " ") for role in roles]


def captured(scene):
    return joints(scene, [names_in("plain")[role] for role in ROLES])


def turned(scene, name):
    """Return how a joint has turned in the world since the first frame."""
    axes = scene.sample(times_of(scene), [name])[:, 0, :3, :3]
    return np.linalg.inv(axes[0]) @ axes


@pytest.fixture
def walk(tmp_path):
    return walker().write(tmp_path / "walk.bvh")


@each_build
def test_a_walk_is_followed_with_planted_feet(tmp_path, walk, build):
    character = BUILDS[build]
    source, result = viewer.load(walk), viewer.load(walk, rig=character.write(tmp_path))
    theirs, ours = captured(source), joints(result, named(character))
    assert measures.limb_misses(theirs, ours).max() < 5
    assert measures.slower_foot(theirs) < 0.01
    assert measures.slower_foot(ours) < 1
    assert measures.pops(result) == set()
    assert np.abs(lowest(result, times_of(result)[::9])).max() < 0.002 * character.unit
    lengths = np.linalg.norm(ours[:, [1, 2]] - ours[:, [0, 1]], axis=-1) / character.unit
    assert_allclose(lengths, np.broadcast_to(character.legs, lengths.shape), atol=1e-5)


@each_build
def test_a_character_on_itself_does_not_move(tmp_path, build):
    character = replace(BUILDS[build], motion=lopsided_dance(12))
    file = character.write(tmp_path)
    source, result = viewer.load(file), viewer.load(file, rig=file)
    times = times_of(source)
    assert_allclose(result.sample(times), source.sample(times), atol=1e-5 * character.unit)


@each_build
def test_trunk_collarbones_wrists_and_toes_turn_as_the_sources_do(tmp_path, build):
    swell = np.linspace(0, 1, 10)
    motion = {"chest": turn(y=30 * swell), "head": turn(x=20 * swell, z=15 * swell)}
    motion |= {"left_collar": turn(z=25 * swell), "left_hand": turn(x=70 * swell, z=20 * swell)}
    motion |= {"right_upper_arm": turn(x=60 * swell), "right_forearm": turn(x=-40 * swell)}
    motion |= {"right_toe": turn(x=-30 * swell), "right_thigh": turn(y=-35 * swell)}
    take, character = Person(motion=motion).write(tmp_path / "take.bvh"), BUILDS[build]
    source, result = (
        viewer.load(take),
        viewer.load(take, rig=character.write(tmp_path), pin_feet=False),
    )
    for role in (*motion, "right_hand", "hips"):
        assert_allclose(turned(result, *named(character, [role])), turned(source, role), atol=1e-4)
    twist, forearm = (
        turned(result, name) for name in named(character, ["left_twist", "left_forearm"])
    )
    share = np.degrees(np.arccos((np.sum(twist[-1] * forearm[-1]) - 1) / 2))
    assert share == pytest.approx(35, abs=2)


@each_build
def test_fingers_follow_from_one_scheme_to_another(tmp_path, build):
    swell = np.linspace(0, 1, 6)
    motion = {f"left_index{n}": turn(z=-50 * swell) for n in range(3)}
    motion |= {"left_thumb0": turn(y=-40 * swell), "left_forearm": turn(y=-60 * swell)}
    performer, character = (
        Character("unreal", motion=motion, seed=5, legs=(0.3, 0.3)),
        BUILDS[build],
    )
    take = performer.write(tmp_path, "take.glb")
    source, result = viewer.load(take), viewer.load(take, rig=character.write(tmp_path))
    for finger in ("thumb", "index", "little"):
        roles = [f"left_{finger}{n}" for n in range(3)]
        theirs, ours = (
            joints(source, named(performer, roles)),
            joints(result, named(character, roles)),
        )
        assert measures.degrees_between(np.diff(theirs, axis=1), np.diff(ours, axis=1)).max() < 0.01


def test_a_skeleton_of_the_same_names_and_build_takes_the_rotations_whatever_its_axes(tmp_path):
    performer = Character(motion=lopsided_dance(12))
    character = Character(seed=1, legs=(0.41, 0.49), unit=100)
    take = performer.write(tmp_path, "take.glb")
    source, result = viewer.load(take), viewer.load(take, rig=character.write(tmp_path))
    for name in named(character, [*ROLES, "head", "spine1", "left_index2"]):
        assert_allclose(turned(result, name), turned(source, name), atol=1e-5)


@pytest.mark.parametrize("rate", [24, 120])
@pytest.mark.parametrize("rig", ["blobby_man", "short legs"])
def test_feet_skate_only_without_pinning(tmp_path, rate, rig):
    take = walker(rate).write(tmp_path / "walk.bvh")
    names = measures.HIS_JOINTS
    if rig != "blobby_man":
        rig, names = Character(legs=(0.22, 0.15)).write(tmp_path), named(Character())
    pinned, free = (viewer.load(take, rig=rig, pin_feet=pin) for pin in (True, False))
    assert measures.slower_foot(joints(pinned, names)) < 2
    assert measures.slower_foot(joints(free, names)) > 3
    theirs = captured(viewer.load(take))
    assert measures.limb_misses(theirs, joints(pinned, names))[4:].max() < 1
    assert measures.limb_misses(theirs, joints(free, names)).max() < 1.5
    assert measures.pops(pinned) == set()


@pytest.mark.parametrize("part", ["hand", "foot"])
def test_missing_hands_or_feet_are_inferred_in_source_and_target(tmp_path, walk, part):
    kept = [role for role in ROLES if not role.endswith(("hand", "foot"))][:8]

    def upper_bones(points):
        return points[:, 1::2] - points[:, ::2]

    character = Character(without=(part, "twist"), seed=None)
    result = viewer.load(walk, rig=character.write(tmp_path))
    theirs = upper_bones(joints(viewer.load(walk), kept))
    ours = upper_bones(joints(result, named(character, kept)))
    assert measures.degrees_between(theirs, ours).mean(axis=0).max() < 6
    assert np.abs(lowest(result, times_of(result)[::9])).max() < 0.002
    take = replace(character, motion=lopsided_dance(13)).write(tmp_path, "take.glb")
    man = viewer.load(take, rig="blobby_man", pin_feet=False)
    bends = [man.variable_value(name, 6 / 25) for name in ("RKNEE", "RELBO")]
    assert bends == pytest.approx([-90, 100], abs=1)


@pytest.mark.parametrize(
    ("motion", "touching"),
    [
        ({"hips": turn(x=[-90])}, ["TORSO", "HEAD"]),
        ({"left_thigh": turn(x=[-90]), "right_thigh": turn(x=[-90])}, ["TORSO"]),
    ],
    ids=["lying", "sitting"],
)
def test_what_touches_the_floor_under_a_stubby_source_does_so_in_the_result(
    tmp_path, motion, touching
):
    take = Character(legs=(0.2, 0.15), motion=motion).write(tmp_path, "take.glb")
    source = viewer.load(take)
    source.node("root").pre_transform = {"translate": [0, -lowest(source, [0])[0], 0]}
    man = viewer.retarget(source)
    assert lowest(man, [0]) == pytest.approx(0, abs=0.005)
    for part in touching:
        assert lowest(man, [0], [part]) < 0.07, part


def test_a_refusal_names_the_file_and_its_advice_works(tmp_path, walk):
    character = Character("nameless", parents={"{}_foot": "root"}, without=("twist",))
    file = character.write(tmp_path)
    with pytest.raises(viewer.SceneError, match=r"character\.glb: .*no left_thigh.*under \[rig\]"):
        viewer.load(walk, rig=file)
    lines = "".join(f'{role} = "{character.name(role)}"\n' for role in ROLES[:12])
    (tmp_path / "map.toml").write_text(f"[rig]\n{lines}")
    result = viewer.load(walk, rig=file, rig_map=tmp_path / "map.toml")
    misses = measures.limb_misses(captured(viewer.load(walk)), joints(result, named(character)))
    assert misses.max() < 5
    take = replace(character, motion=lopsided_dance(13)).write(tmp_path, "take.glb")
    (tmp_path / "map.toml").write_text(lines)
    man = viewer.load(take, rig="blobby_man", rig_map=tmp_path / "map.toml", pin_feet=False)
    assert man.variable_value("RKNEE", 6 / 25) == pytest.approx(-90, abs=1)


@pytest.mark.parametrize("suffix", [".glb", ".usda", ".bvh"])
def test_a_performance_exports(tmp_path, suffix):
    take = Person(travel=1).write(tmp_path / "take.bvh")
    rig, out = BUILDS["feet under the root"].write(tmp_path), tmp_path / f"out{suffix}"
    assert main.run(["export", str(take), "--rig", str(rig), "--no-pin-feet", "-o", str(out)]) == 0
    names = named(BUILDS["feet under the root"])
    wanted, back = viewer.load(take, rig=rig, pin_feet=False), viewer.load(out)
    found = [next(node for node in back.nodes() if node.name == name) for name in names]
    assert_allclose(joints(back, found), joints(wanted, names), atol=1e-4)


def test_an_exported_glb_is_valid_and_keeps_skin_and_texture(tmp_path, walk, validator_errors):
    result = viewer.load(walk, rig=BUILDS["unreal"].write(tmp_path))
    viewer.export(result, tmp_path / "out.glb")
    assert validator_errors(tmp_path / "out.glb") == []
    pose = viewer.load(tmp_path / "out.glb").cook(1.0)
    (mesh,) = pose.shape_geometries()
    assert mesh.texture is not None
    assert mesh.joints is not None
    assert_allclose(pose.bounds(), result.cook(1.0).bounds(), atol=1e-2)


def test_a_performance_is_saved_by_its_files_options_and_edits(tmp_path, walk):
    (tmp_path / "map.toml").write_text('head = "neck"\n')
    options = {"rig_map": tmp_path / "map.toml", "pin_feet": False}
    result = viewer.load(walk, rig=Character().write(tmp_path), **options)
    result.node("mixamorig:Head").set(rotate=(0, 20, 0))
    (tmp_path / "scenes").mkdir()
    viewer.save(result, tmp_path / "scenes/take.toml")
    text = (tmp_path / "scenes/take.toml").read_text()
    assert 'source = "../walk.bvh"\nrig = "../character.glb"\nrig_map = "../map.toml"' in text
    viewer.save(viewer.load(tmp_path / "scenes/take.toml"), tmp_path / "moved.toml")
    back = viewer.load(tmp_path / "moved.toml")
    assert_allclose(back.cook(1.0).bounds(), result.cook(1.0).bounds())


def test_a_performance_of_arrays_is_saved_at_their_rate(tmp_path):
    points = viewer.load(walker(20).write(tmp_path / "w.bvh")).sample(np.arange(30) / 20)[
        ..., 3, :3
    ]
    source = viewer.load(tmp_path / "w.bvh")
    parents = [-1 if node.parent is None else node.parent.index for node in source.nodes()]
    motion = viewer.from_joints(
        points, parents=parents, names=[n.name for n in source.nodes()], fps=20
    )
    result = viewer.retarget(motion, Character().write(tmp_path))
    viewer.save(result, tmp_path / "take.toml")
    assert_allclose(viewer.load(tmp_path / "take.toml").cook(1).bounds(), result.cook(1).bounds())


def test_what_a_file_cannot_hold_is_refused_by_name(tmp_path, walk):
    motion, rig = viewer.load(walk), Character().write(tmp_path)
    motion.node("head").set(rotate=(0, 30, 0))
    with pytest.raises(viewer.SceneError, match=r"cannot hold operations of .*Head"):
        viewer.save(viewer.retarget(motion, rig), tmp_path / "take.toml")
    with pytest.raises(viewer.SceneError, match="only Blobby Man's motion"):
        viewer.export(viewer.load(walk, rig=rig), tmp_path / "take.blinn")
    assert not list(tmp_path.glob("take.*"))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ('rig = "blobby_man"\npin_feet = 0', "pin_feet is true or false"),
        ("pin_feet = false", "pin_feet: it goes with a rig"),
    ],
)
def test_bad_keys_of_a_source_are_explained(tmp_path, walk, keys, message):
    (tmp_path / "s.toml").write_text(f'[objects.a]\nsource = "walk.bvh"\n{keys}\n')
    with pytest.raises(viewer.SceneError, match=rf"s\.toml:\d: .*{message}"):
        viewer.load(tmp_path / "s.toml")


def test_a_hem_on_the_floor_does_not_seat_the_rig(tmp_path):
    source = viewer.load(Character().write(tmp_path))
    hips = source.node("mixamorig:Hips")
    hem = np.diag([0.01, 0.01, 0.01, 1]) @ hips.inverse_world_transform()
    hips.add_shape("CUBE", hem)
    assert viewer.retarget(source).variables["ZM"] == pytest.approx(1.79, abs=0.03)


def test_misshapen_characters_perform_finitely_or_are_refused(tmp_path):
    chance, outcomes = random.Random(5), set()
    take = Person(motion=lopsided_dance(6)).write(tmp_path / "take.bvh")
    for scheme in ["cmu", "unreal"] * 10:
        path = Person(scheme, motion=lopsided_dance(2)).write(tmp_path / "rig.bvh")
        misshape(path, chance)
        for motion, rig in ((take, path), (path, take)):
            try:
                result = viewer.load(motion, rig=rig)
            except viewer.SceneError:
                outcomes.add("refused")
            else:
                outcomes.add("performed")
                assert np.isfinite(result.cook(0.05).shape_worlds()).all()
    assert outcomes == {"refused", "performed"}


def test_a_character_that_walks_far_is_framed_closely(tmp_path):
    take = walker(20, seconds=10).write(tmp_path / "far.bvh")
    result = viewer.load(take, rig=Character().write(tmp_path))
    assert np.ptp(survey(result).subject, axis=0).max() < 1.1 * measures.height(result)


def test_a_model_of_rigid_parts_is_a_character(tmp_path, walk):
    viewer.export(viewer.load("blobby_man"), tmp_path / "man.glb")
    result = viewer.load(walk, rig=tmp_path / "man.glb")
    assert not result.joints
    ours = joints(result, measures.HIS_JOINTS)
    assert measures.limb_misses(captured(viewer.load(walk)), ours).max() < 5
