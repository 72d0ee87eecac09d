import numpy as np

from viewer import Scene
from viewer.errors import Location
from viewer.scene.repairs import Repair, gaps_of, record_repairs


def damaged():
    scene = Scene()
    hips = scene.add("hips")
    knee = scene.add("knee", inside=hips)
    missing = np.array([0, 1, 1, 0, 1], bool)
    repairs = [*gaps_of(hips, missing), *gaps_of(knee, missing)]
    record_repairs(scene, [*repairs, Repair("weights", hips.path, None, 3)], Location("take"))
    return scene


def test_runs_are_recorded_and_objects_with_the_same_damage_share_a_warning():
    scene = damaged()
    assert scene.repairs[2:4] == [
        Repair("gap", "/hips/knee", (2, 3), 2),
        Repair("gap", "/hips/knee", (5, 5), 1),
    ]
    gaps, weights = map(str, scene.warnings)
    assert gaps.startswith("take: warning: hips, knee: NaN or infinity at frames 2 to 3, 5 ")
    assert "hips: NaN or infinity in the weights of 3 vertices" in weights


def test_repairs_come_with_a_source_and_go_with_their_objects():
    scene = Scene()
    scene.add("one", source=damaged())
    scene.add("only", source=damaged())
    scene.remove("/one")
    assert {repair.object for repair in scene.repairs} == {"/only/hips", "/only/hips/knee"}


def test_widespread_damage_is_all_kept_but_gives_few_warnings():
    scene = Scene()
    lost = np.eye(30, dtype=bool)
    repairs = [r for i in range(30) for r in gaps_of(scene.add(f"joint{i}"), lost[i])]
    record_repairs(scene, repairs, None)
    assert len(scene.repairs) == 30
    assert len(scene.warnings) == 10
    assert scene.warnings[-1].message.startswith("21 more objects")
