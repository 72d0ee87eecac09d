import random
import re
import struct
import tracemalloc
import zlib

import numpy as np
import pytest

import viewer
from tests.formats.fbx.builder import (
    AUTO,
    FORMS,
    TRIANGLE,
    USER,
    File,
    Key,
    floats,
    ints,
    points_of,
)
from tests.formats.fbx.test_deformers import arm
from tests.formats.fbx.test_meshes import picture
from viewer.errors import SceneError


def everything(form):
    file = File(form, "Maya")
    model, geometry, _ = arm(file, InheritType=0)
    file.key(*file.blend_shape(geometry, "smile", [{0: (0, 0, 4)}]), [(0, 0), (24, 100)])
    keys = [Key(0, 1, USER, (1, 2), (0.5, 0.2)), Key(5, 2, AUTO), Key(9, 3)]
    file.key(model, "S", keys, 1, 1, ends=[("M", 2)])
    file.layer(geometry, "UV", "ByVertice", UV=floats([0, 1] * 9), UVIndex=ints([0, 1, 2]))
    file.layer(geometry, "Normal", "ByPolygon", Normals=floats([0, 0, 1]))
    material = file.add("Material", "paint", into=model, DiffuseColor=(1, 0, 0))
    texture = file.add("Texture", "skin", "", material, "DiffuseColor")
    file.add("Video", "skin", "Clip", texture).add("Content", picture())
    file.model("eye", model, "Camera", InheritType=2, RotationPivot=(1, 2, 3), FieldOfView=30)
    return file


def load(folder, data):
    (folder / "model.fbx").write_bytes(data)
    return viewer.load(folder / "model.fbx")


def loads_or_is_named(folder, data):
    try:
        scene = load(folder, data)
    except SceneError as error:
        assert str(error).startswith(str(folder / "model.fbx"))  # noqa: PT017
        return False
    assert np.isfinite(scene.cook(scene.time_range[0]).worlds()).all()
    return True


@pytest.mark.parametrize("form", FORMS)
def test_a_cut_file_is_refused(tmp_path, form):
    data = everything(form).to_bytes()
    for length in [0, 10, 25, *range(40, len(data), len(data) // 40), len(data) - 3]:
        with pytest.raises(SceneError, match=r"model\.fbx.*(cut short|beginning is missing)"):
            load(tmp_path, data[:length])


@pytest.mark.parametrize("form", ["7700 <", "7400 >", "6100 <"])
def test_mutated_binary_files(tmp_path, form):
    data, chance, results = everything(form).to_bytes(), random.Random(1), set()
    for _ in range(120):
        changed = bytearray(data)
        for _ in range(chance.choice([1, 1, 4])):
            changed[chance.randrange(len(data))] = chance.choice(
                [0, 127, 255, chance.randrange(256)]
            )
        results.add(loads_or_is_named(tmp_path, changed))
    assert results == {True, False}


@pytest.mark.parametrize("form", ["7500 ascii", "6100 ascii"])
def test_mutated_ascii_files(tmp_path, form):
    tokens = re.findall(r'"[^"]*"|[-\w.]+|.|\n', everything(form).to_bytes().decode())
    places = [place for place, token in enumerate(tokens) if token.strip(" ,")]
    odd = ["", "0", "-1", "1e308", "1e-320", "nan", "-1.#IND", "9" * 30, "{", "}", '"', "*", "U"]
    chance, results = random.Random(2), set()
    for _ in range(150):
        changed = list(tokens)
        changed[chance.choice(places)] = chance.choice([*odd, *chance.sample(tokens, 4)])
        results.add(loads_or_is_named(tmp_path, "".join(changed).encode()))
    assert results == {True, False}


@pytest.mark.parametrize("form", ["6000 <", "5800 ascii", "3000 >", "8000 <"])
def test_other_versions_are_refused(tmp_path, form):
    with pytest.raises(SceneError, match=f"FBX version {form[:4]}, and Blobby reads 6100 to 7700"):
        File(form).load(tmp_path)


@pytest.mark.parametrize(
    ("claimed", "message"), [(2**32 - 1, "too many"), (19_000_000, "impossible"), (9, "claims")]
)
def test_a_compressed_array_cannot_claim_or_hide_its_size(tmp_path, claimed, message):
    file = File()
    file.mesh("box", np.zeros((400_000, 3)), [[0, 1, 2]])
    stored = len(zlib.compress(bytes(9_600_000), 1))
    old, new = (struct.pack("<III", count, 1, stored) for count in (1_200_000, claimed))
    data = file.to_bytes().replace(old, new)
    load(tmp_path, File().to_bytes())  # imports take memory too
    tracemalloc.start()
    with pytest.raises(SceneError, match=message):
        load(tmp_path, data)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2_000_000


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("a: 0,1,-3", "a: 0,1", "has 2 numbers, not the 3 it claims"),
        ("a: 0,1,-3", "a: 0,1.5,-3", "must hold whole numbers"),
        ("*3 {", "*3000000000 {", "too many"),
        ("*3 {", "*3 [", "cannot stand here"),
    ],
)
def test_an_ascii_error_names_its_line(tmp_path, old, new, message):
    file = File("7500 ascii")
    file.mesh("box", *TRIANGLE)
    text = file.to_bytes().decode()
    line = text.count("\n", 0, text.index("PolygonVertexIndex")) + 1
    with pytest.raises(SceneError, match=rf"model\.fbx:{line}: .*{message}"):
        load(tmp_path, text.replace(old, new).encode())


@pytest.mark.parametrize(
    "resave",
    [
        lambda text: text.replace("\n", "\r\n").encode("utf-16"),
        lambda text: text.replace("\n", "\r").encode("cp1252"),
        lambda text: (
            text.replace(",", "\n\t, ").replace("{\n", "{ ; a } note\n").encode("utf-8-sig")
        ),
    ],
)
def test_ascii_as_editors_save_it(tmp_path, resave):
    file = File("6100 ascii")
    file.mesh('t\xeate "1"', np.arange(30).reshape(-1, 3) ** 2, [[0, 1, 9]])
    scene = load(tmp_path, resave(file.to_bytes().decode()))
    assert scene.roots[0].name == 't\xeate "1"'
    assert points_of(scene)[:, 0].tolist() == [0, 9, 729]


def test_broken_structures(tmp_path):
    file = File()
    one = file.model("one")
    file.connect(one, file.model("two", one))
    with pytest.raises(SceneError, match="parents of 'one' lead round in a circle"):
        file.load(tmp_path)
    file = File()
    file.mesh("box", np.eye(3), [[0, 1, 7]])
    with pytest.raises(SceneError, match="names point 7, but has only 3"):
        file.load(tmp_path)
    with pytest.raises(SceneError, match="not an FBX file"):
        load(tmp_path, b"<html>404</html>")


def test_ascii_with_a_foreign_name_and_a_comment_among_its_numbers(tmp_path):
    file = File("6100 ascii")
    file.mesh("NAME", np.arange(60).reshape(-1, 3), [[0, 1, 19]])
    data = file.to_bytes().replace(b"NAME", b"\x81\x40").replace(b" 30.0,", b" 30.0, ; half\n")
    assert points_of(load(tmp_path, data))[:, 0].tolist() == [0, 3, 57]
