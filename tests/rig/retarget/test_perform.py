import random

import numpy as np
import pytest
from numpy.testing import assert_allclose

import viewer
from tests.formats.bvh.helpers import frame_times
from tests.formats.bvh.people import Z_UP, Person, lopsided_dance, misshape, names_in, turn
from viewer.anim.curve import Curve
from viewer.io.exporting import export

# The performer's left limbs, then right: on Blobby Man, RGHT is the anatomical left.
HIS_LIMBS = [
    [f"{side}{limb}/{part}" for part in parts.split()]
    for side in ("RGHT", "LEFT")
    for limb, parts in (("LEG", "THIGH CALF FOOT"), ("ARM", "UPARM LOWARM HAND"))
]
DAZ = "{}Thigh {}Shin {}Foot {}Shldr {}ForeArm {}Hand", "l r"
REAL = {
    "bvh/cmu_12_01_walk.bvh": ("{}UpLeg {}Leg {}Foot {}Arm {}ForeArm {}Hand", "Left Right"),
    "bvh/cmu_daz_88_07.bvh": DAZ,
    "bvh/cmu_to_sl_cartwheel.bvh": DAZ,
    "bvh/cmu_jumping_jacks_mixed_order.bvh": (
        "{}Hip {}Knee {}Ankle {}Shoulder {}Elbow {}Wrist",
        "Left Right",
    ),
    "bvh/makehuman_tpose.bvh": (
        "upperleg01.{} lowerleg01.{} foot.{} upperarm01.{} lowerarm01.{} wrist.{}",
        "L R",
    ),
    "bvh/makehuman_walk1.bvh": ("UpLeg_{} LoLeg_{} Foot_{} UpArm_{} LoArm_{} Hand_{}", "L R"),
    "gltf/RiggedFigure.glb": (
        "leg_joint_{}_1 leg_joint_{}_2 leg_joint_{}_3 arm_joint_{}_1 arm_joint_{}_2 arm_joint_{}_3",
        "L R",
    ),
}
PARTS = ("thigh", "calf", "foot", "upper_arm", "forearm", "hand")


def limb_names(scheme):
    return [names_in(scheme)[f"{side}_{part}"] for side in ("left", "right") for part in PARTS]


def worlds(scene, names, times):
    return scene.sample(times, [scene.node(str(name)) for name in np.ravel(names)])


def bone_directions(scene, names, times):
    """Return (times, 8, 3), in a world with z up."""
    steps = np.diff(worlds(scene, names, times)[..., 3, :3].reshape(-1, 4, 3, 3), axis=2)
    steps = steps.reshape(-1, 8, 3) @ (Z_UP if scene.up == "y" else np.eye(3))
    return steps / np.linalg.norm(steps, axis=-1, keepdims=True)


def misses(capture, names, man, times):
    cosines = (bone_directions(capture, names, times) * bone_directions(man, HIS_LIMBS, times)).sum(
        -1
    )
    return np.degrees(np.arccos(cosines.clip(-1, 1)))


def turns_between(a, b):
    a, b = (m[..., :3, :3] / np.linalg.norm(m[..., :3, :3], axis=-1, keepdims=True) for m in (a, b))
    return np.degrees(np.arccos((((a * b).sum(axis=(-1, -2)) - 1) / 2).clip(-1, 1)))


def steps(man, times):
    """Return each variable's largest change from one time to the next."""
    return {n: np.abs(np.diff(man.variable_value(n, times))).max(initial=0) for n in man.variables}


def assert_dance_is_followed(capture, scheme, man):
    times = frame_times(capture)
    missed = misses(capture, limb_names(scheme), man, times)
    assert missed.mean(axis=0).max() < 1
    assert missed[:, :6].max() < 2.5
    # The right arm passes 3 degrees from his shoulder's pole; he cuts across rather than whirl.
    assert missed[:, 6:].max() < 4
    assert max(steps(man, times).values()) < 20


def lowest(man, times):
    return np.array([man.cook(time).bounds(ground=False)[0, 2] for time in times])


@pytest.fixture
def both(tmp_path):
    def both(person, **options):
        """Pinning bends his legs, so these tests of his angles go without it."""
        options = {"pin_feet": False} | options
        path = person.write(tmp_path / "take.bvh")
        return viewer.load(path), viewer.load(path, rig="blobby_man", **options)

    return both


@pytest.mark.parametrize(
    "person",
    [
        Person("mixamo", unit=100),
        Person("unreal", droop=45, world=turn(y=90) @ Z_UP, unit=100),
        Person("biped", world=turn(y=143), unit=39.4),
        Person("nameless", droop=80, world=turn(y=180), unit=0.01),
        Person("daz", own_axes=True),
    ],
    ids=lambda person: person.scheme,
)
def test_limbs_spine_head_and_feet_follow(both, person):
    capture, man = both(person)
    times = frame_times(capture)
    assert (man.fps, man.frames) == (capture.fps, capture.frames)
    assert_dance_is_followed(capture, person.scheme, man)
    up = Z_UP if capture.up == "y" else np.eye(3)
    for role, part in (("chest", "SHOULDER"), ("head", "HEAD"), ("left_foot", "RGHTLEG/FOOT")):
        theirs = worlds(capture, [names_in(person.scheme)[role]], times)[:, 0, :3, :3] @ up
        his = worlds(man, [part], times)[:, 0, :3, :3]
        assert turns_between(theirs[0].T @ theirs, his[0].T @ his).max() < 7, role


def test_a_known_pose_gives_blinns_own_angles(both):
    motion = {
        "left_calf": turn(x=[53]),
        "left_foot": turn(x=[20]),
        "right_upper_arm": turn(z=[45]),
        "right_forearm": turn(y=[85]),
        "head": turn(y=[-28]) @ turn(x=[25]),
    }
    _, man = both(Person(motion=motion))
    wanted = {"RKNEE": -53, "RANKL": -20, "LKNEE": 0, "LSID": -45, "RSID": 90, "LELBO": 85}
    wanted |= {"NOD": -25, "NECK": 28, "EXTEN": 0, "RZM": 0}
    assert {name: man.variables[name] for name in wanted} == pytest.approx(wanted, abs=0.11)


@pytest.mark.parametrize("axis", "xyz")
def test_whole_turns_of_the_body_have_no_jumps(both, axis):
    motion = lopsided_dance(145)
    motion["hips"] = turn(**{axis: np.linspace(0, 720, 145)})
    capture, man = both(Person(motion=motion))
    halves = np.arange(0, 144.1, 0.5) * 0.04
    assert misses(capture, limb_names("plain"), man, halves).max() < 3
    assert max(steps(man, halves[::2]).values()) < 30


@pytest.mark.parametrize("rate", [25, 120])
@pytest.mark.parametrize("width", [2, 5])
def test_a_leg_that_swings_in_a_narrow_loop_does_not_wind_the_hip(both, rate, width):
    phase = 2 * np.pi * np.arange(4 * rate) / rate
    motion = {"left_thigh": turn(x=35 * np.sin(phase), z=width * np.cos(phase))}
    capture, man = both(Person(motion=motion, frame_time=1 / rate))
    times = np.arange(0, 3.9, 1 / 300)
    assert np.ptp(man.variable_value("RHIP", times)) < 60
    assert np.ptp(man.variable_value("ROUT", times)) == pytest.approx(70, abs=1)
    assert steps(man, times[::12])["RHIP"] < 30
    assert misses(capture, limb_names("plain"), man, times).max() < width + 1


def test_a_leg_that_draws_wide_circles_is_followed_round(both):
    phase = 2 * np.pi * np.arange(100) / 25
    capture, man = both(
        Person(motion={"left_thigh": turn(30 * np.sin(phase), 0, 30 * np.cos(phase))})
    )
    times = np.arange(0, 3.96, 0.01)
    assert misses(capture, limb_names("plain"), man, times).max() < 2.5
    assert steps(man, times[::4])["RHIP"] < 20


def test_the_camera_keeps_him_in_view_and_the_file_reloads(both, tmp_path):
    capture, man = both(Person(travel=6, frame_time=0.0333333))
    times = frame_times(capture)
    export(man, tmp_path / "dance.blinn", times)
    text = (tmp_path / "dance.blinn").read_text()
    assert text.startswith('READ "blobby_man"\n')
    assert "DEF" not in text
    back = viewer.load(tmp_path / "dance.blinn")
    assert (back.fps, back.frames) == (capture.fps, capture.frames)
    assert isinstance(back.variables["RKNEE"], Curve)
    assert_allclose(back.sample(times + 0.01), man.sample(times + 0.01), atol=1e-9)
    for time in times:
        screen = back.cook(time).shape_worlds()[1:, 3] @ back.camera_at(time).to_screen()
        screen = screen[:, :3] / screen[:, 3:]
        assert np.abs(screen[:, :2]).max() < 0.95
        assert 0 < screen[:, 2].min() < screen[:, 2].max() < 1
        assert np.ptp(screen[:, 1]) > 0.8


def test_he_walks_past_the_pole_of_the_ground_plane(both):
    capture, man = both(Person(travel=6))
    path = worlds(man, ["TORSO"], frame_times(capture))[:, 0, 3, :2]
    assert np.ptp(path[:, 1]) == pytest.approx(6 * 1.69 / 0.87, rel=0.01)
    assert np.linalg.norm(path - [0, 2], axis=1).min() > 1


def test_misshapen_people_perform_finitely_or_are_refused(tmp_path):
    chance, outcomes = random.Random(3), set()
    for scheme in ["cmu", "nameless"] * 12:
        path = Person(scheme, motion=lopsided_dance(3)).write(tmp_path / "take.bvh")
        misshape(path, chance)
        assert np.isfinite(viewer.load(path).cook(0).shape_worlds()).all()
        try:
            man = viewer.load(path, rig="blobby_man")
        except viewer.SceneError:
            outcomes.add("refused")
        else:
            outcomes.add("performed")
            assert np.isfinite(man.cook(0.05).shape_worlds()).all()
    assert outcomes == {"refused", "performed"}


def test_a_capture_is_no_blinn_file_without_a_rig(both, tmp_path):
    with pytest.raises(viewer.SceneError, match="--rig blobby_man"):
        export(both(Person())[0], tmp_path / "dance.blinn", np.zeros(1))


def test_a_rig_needs_his_variables(tmp_path):
    with pytest.raises(viewer.SceneError, match=r"cubes lacks .*LKNEE"):
        viewer.load(Person().write(tmp_path / "take.bvh"), rig="cubes")


def test_a_mapping_file_overrides_names(both, tmp_path):
    mapping = tmp_path / "map.toml"
    mapping.write_text('head = "neck"\n')
    assert both(Person())[1].variables["NECK"] != 0
    _, man = both(Person(), rig_map=mapping)
    assert man.variables["NECK"] == 0
    assert mapping in man.files


def test_a_mapping_file_rescues_a_skeleton_that_is_not_recognised(tmp_path):
    path = Person("nameless").write(tmp_path / "take.bvh")
    path.write_text(path.read_text().replace("OFFSET 0.00000000 -0.42", "OFFSET 0 -1.42", 1))
    with pytest.raises(viewer.SceneError, match=r"take\.bvh: .*found no left_thigh, left_calf"):
        viewer.load(path, rig="blobby_man")
    lines = (f'{role} = "{names_in("nameless")[role]}"' for role in limb_names("plain"))
    (tmp_path / "map.toml").write_text("\n".join(lines))
    capture, man = (
        viewer.load(path),
        viewer.load(path, rig="blobby_man", rig_map=tmp_path / "map.toml", pin_feet=False),
    )
    assert_dance_is_followed(capture, "nameless", man)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ('left_tigh = "hips"', r"map\.toml:2: left_tigh: unknown role; did you mean left_thigh"),
        ('head = "haed"', r"map\.toml:2: head: .*did you mean .*head"),
        ("head = 3", r"map\.toml:2: head: expected a name in quotes"),
        ("head = neck", r"map\.toml:2: .*names and expressions go in quotes"),
        ('left_calf = "neck"', r"left_calf \(neck\) does not hang from left_thigh"),
    ],
)
def test_a_bad_mapping_is_explained(both, tmp_path, line, message):
    (tmp_path / "map.toml").write_text(f"# joints\n{line}\n")
    with pytest.raises(viewer.SceneError, match=message):
        both(Person(), rig_map=tmp_path / "map.toml")


@pytest.mark.parametrize("file", REAL)
def test_real_captures_are_followed_without_flips(corpus, file):
    pattern, sides = REAL[file]
    names = [name.format(side) for side in sides.split() for name in pattern.split()]
    capture, man = viewer.load(corpus / file), viewer.load(corpus / file, rig="blobby_man")
    times = frame_times(capture)
    for between in (0, 0.5 / capture.fps):
        assert misses(capture, names, man, times + between).mean(axis=0).max() < 5
    for hip in ("LHIP", "RHIP"):
        assert np.abs(man.variable_value(hip, times)).max() < 270
        assert steps(man, times)[hip] < 50
    theirs, his = worlds(capture, names, times), worlds(man, HIS_LIMBS, times)
    their_steps, his_steps = (turns_between(w[1:], w[:-1]).max(axis=1) for w in (theirs, his))
    assert (his_steps < their_steps + 10).all()


@pytest.mark.parametrize("name", ["cmu_12_01_walk", "makehuman_walk1"])
def test_in_a_walk_he_stays_on_the_floor(corpus, name):
    man = viewer.load(corpus / f"bvh/{name}.bvh", rig="blobby_man")
    assert np.abs(lowest(man, frame_times(man)[1::3])).max() < 0.02


def test_in_jumping_jacks_he_leaves_the_floor(corpus):
    man = viewer.load(corpus / "bvh/cmu_jumping_jacks_mixed_order.bvh", rig="blobby_man")
    heights = lowest(man, frame_times(man))
    assert abs(heights.min()) < 0.01
    assert heights.max() > 0.1


@pytest.mark.parametrize("clip", [0, 1, 2])
def test_a_fox_is_not_human(corpus, clip):
    with pytest.raises(viewer.SceneError, match="not look human: found no left_thigh, right_thigh"):
        viewer.load(corpus / "gltf/Fox.glb", rig="blobby_man", clip=clip)
