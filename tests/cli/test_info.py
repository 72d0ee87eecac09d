import json

import pytest

from tests.formats.bvh.people import Person

MESHES = """
[primitives]
quad = { mesh = "quad.obj" }
[objects.tiles]
draw = "quad"
copies = 3
"""


def test_a_capture(blobby, folder):
    Person().write(folder / "take.bvh")
    facts = json.loads(blobby("info take.bvh --json").out)
    text = (folder / "take.bvh").read_text()
    assert facts["joints"] == text.count("CHANNELS")
    assert facts["objects"] == text.count("OFFSET")
    wanted = {"fps": 25, "frames": [1, 40], "up": "y", "unit": None, "human": True}
    assert (facts["clips"], facts["clip"]) == ([{"name": "take", "duration": 39 / 25}], 0)
    assert facts | wanted | {"duration": 39 / 25, "meshes": 0} == facts
    lines = [line.split() for line in blobby("info take.bvh").out.splitlines()]
    assert ["human", "yes"] in lines
    assert ["rate", "25", "frames", "a", "second"] in lines


def test_meshes_count_as_often_as_they_are_drawn(blobby, folder):
    (folder / "quad.obj").write_text("v 0 0 0\nv 1 0 0\nv 1 1 0\nv 0 1 0\nf 1 2 3 4\n")
    (folder / "tiles.toml").write_text(MESHES)
    facts = json.loads(blobby("info tiles.toml --json").out)
    wanted = {"meshes": 3, "vertices": 12, "triangles": 6, "influences": 0, "human": False}
    assert facts | wanted == facts


@pytest.mark.parametrize("command", ["tree", "info", "info --json", "dump"])
def test_direction_overrides_are_spelt_out(blobby, folder, command):
    (folder / "odd.toml").write_text('[objects."a\\u202Eb\\u2066"]\nkind = "camera"')
    printed = blobby(f"{command} odd.toml").out
    assert "a\\u202eb\\u2066" in printed
    assert "\u202e" not in printed


@pytest.mark.parametrize(
    ("file", "human"),
    [
        ("characters/Soldier.glb", True),
        ("gltf/Fox.glb", False),
        ("gltf/AnimatedMorphCube.glb", False),
    ],
)
def test_models_agree_with_their_own_json(blobby, corpus, file, human):
    data = (corpus / file).read_bytes()
    gltf = json.loads(data[20 : 20 + int.from_bytes(data[12:16], "little")])
    accessors = gltf["accessors"]
    meshes = [gltf["meshes"][node["mesh"]] for node in gltf["nodes"] if "mesh" in node]
    parts = [part for mesh in meshes for part in mesh["primitives"]]
    corners = [accessors[p.get("indices", p["attributes"]["POSITION"])]["count"] for p in parts]
    facts = json.loads(blobby("info --json", corpus / file).out)
    assert facts["clips"] == [
        {
            "name": clip["name"],
            "duration": pytest.approx(
                max(accessors[s["input"]]["max"][0] for s in clip["samplers"])
            ),
        }
        for clip in gltf["animations"]
    ]
    assert facts["joints"] == len({j for skin in gltf.get("skins", ()) for j in skin["joints"]})
    assert (facts["meshes"], facts["triangles"]) == (len(parts), sum(corners) // 3)
    assert facts["morph_targets"] == sum(len(part.get("targets", ())) for part in parts)
    assert (facts["influences"] > 1) == ("skins" in gltf)
    assert (facts["human"], facts["unit"]) == (human, 1)


def test_check_mentions_the_other_clips(blobby, corpus):
    assert "in the clip 'Survey'; 2 more clips" in blobby("check", corpus / "gltf/Fox.glb").out
    assert "clip" not in blobby("check slide.blinn").out


def test_y_up_is_for_bvh(blobby):
    assert "--y-up" in blobby("export slide.blinn -o slide.bvh").err
    assert "--y-up" not in blobby("export slide.blinn -o slide.bvh --y-up").err
    blobby("export slide.blinn -o slide.glb --y-up", status=2)
