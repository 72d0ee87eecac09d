import pytest

from viewer import Scene
from viewer.io.lineup import side_by_side


def test_each_scene_plays_from_its_own_start():
    late = Scene(frames=(25, 49))
    late.add("box", draw="CUBE", translate=[0, 0, {"keys": [[25, 0], [49, 3]]}])
    lineup = side_by_side([late, late])
    heights = lineup.sample([0, 1], ["/scene/box"])[:, 0, 3, 2]
    assert heights == pytest.approx([1, 4])  # the cube is 2 tall already, and stands on the floor
