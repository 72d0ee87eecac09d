import codecs
import random

import numpy as np
import pytest

from tests.formats.blinn.files import load_text, refusal, screen_matrices, warnings_of
from viewer.errors import SceneError
from viewer.io.loading import load

CLEAN = """; café
FPS 30
LOOP
REACH = -1.5  TURN = 20 * sin(90 * $T)
DEF WORLD
PERS 45, 1, INF
TRAN 0, -1, 9
DRAW ARM, COLR, 1, 0.5, 0, ROT, TURN, 3,
ROT, BEND, 1
----
DEF ARM
PUSH
ORIE 1, 0, 0, 0.5, 1, 0, 0, 0, -1
DRAW SPHERE, TRAN, REACH, 0, max(REACH, -1), SCAL, .5, 1e-1, 2
POP
DRAW WIRE
----
LINE WIRE
0, 0, 0, 1, 1, 1
----
KEY 1, ease
BEND = -10
----
KEY 31
BEND = 40
----
"""

SAVED = {
    "utf-8 with a mark": codecs.BOM_UTF8 + CLEAN.encode(),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-be"),
    "windows": CLEAN.replace("\n", "\r\n").encode("cp1252") + b"\x1a",
    "old mac": CLEAN.replace("\n", "\r").encode(),
    "tabs": CLEAN.replace(" ", "\t").encode(),
    "lower case": CLEAN.lower().encode(),
    "no blanks": CLEAN.replace(", ", ",").replace(" = ", "=").encode(),
    "blank lines and comments": CLEAN.replace("\n", " # it's = 1, \"\n\n ; x\n  ").encode(),
    "pdf": CLEAN.replace("----", "\u2014").replace("-", "\u2212").replace(" ", "\xa0").encode(),
}


@pytest.mark.parametrize("how", SAVED)
def test_files_as_people_save_them(tmp_path, how):
    path = tmp_path / "scène deux.BLINN"
    path.write_bytes(SAVED[how])
    expected = screen_matrices(load_text(tmp_path, CLEAN), 0.3)
    np.testing.assert_array_equal(screen_matrices(load(path), 0.3), expected)


@pytest.mark.parametrize(
    ("text", "heights"),
    [
        ("DRAW CUBE, TRAN, 0,0,1,\nTRAN, 0,0,2,\nTRAN, 0,0,4\nDRAW CUBE", [7, 0]),
        ("DRAW CUBE, TRAN, 0,0,1,\nTRAN 0,0,2\nDRAW CUBE", [1, 2]),
        ("DRAW CUBE, TRAN, 0,0,1\nTRAN, 0,0,2\nDRAW CUBE", [1, 2]),
        ("DRAW CUBE,\nTRAN, 0,0,2\nDRAW CUBE,\nDRAW, CUBE", [2, 0, 0]),
        ("DRAW CUBE, TRAN 0,0,3", [3]),
        ("TRAN = 5  ROT = 90\nDRAW CUBE, ROT, ROT, 1, TRAN, 0, TRAN, 0", [-5]),
        ("A = 1, B = A == 1, A = 3 A = 1\nDRAW CUBE, TRAN, 0, 0, A + B", [2]),
        ("AXIS = 1\nROT 90, AXIS\nDRAW CUBE, TRAN, 0, 1, 0", [-1]),
    ],
)
def test_commas_and_position_decide(tmp_path, text, heights):
    np.testing.assert_allclose(screen_matrices(load_text(tmp_path, text))[:, 3, 2], heights)


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        ("\nTRNA 0, 0, 1", 2, "unknown command TRNA; did you mean TRAN?"),
        ("DRAW SPHEAR", 1, "did you mean SPHERE?"),
        ("DRAW CUBE, SCALE, 1, 1, 1", 1, "did you mean SCAL?"),
        ("DEF LEFTARM     DEF RGHTARM", 1, "each column under its own DEF"),
        ("DEF LEFTLEG\tDEF RGHTLEG", 1, "each column under its own DEF"),
        ("DEF LEFTLEG DEF RGHTLEG", 1, "each column under its own DEF"),
        ("ROT LKNEE, 1,       ROT RKNEE, 1,", 1, "each column under its own DEF"),
        ("PUSH                PUSH", 1, "each column under its own DEF"),
        ("DRAW THIGH          DRAW THIGH", 1, "each column under its own DEF"),
        ("SPAN 1e15, 1e15", 1, "between -1e12 and 1e12"),
        ("DRAW", 1, "DRAW needs a name"),
        ("TRAN 0 0 1", 1, "commas, not blanks"),
        ("TRAN 0 -1 -2", 1, "commas, not blanks"),
        ("DRAW CUBE TRAN 0 0 1", 1, "with a comma"),
        ("DRAW CUBE, TRAN, 0 0 1", 1, "commas, not blanks"),
        ("TRAN 0,5, 0, 1", 1, "decimal comma"),
        ("DRAW CUBE, SCAL, 0,5, 1, 1", 1, "decimal comma"),
        ("A = 1,5  B = 2", 1, "decimal comma"),
        ("FPS 29,97", 1, "decimal comma"),
        ("KEY 1,5", 1, "decimal comma"),
        ("TRAN 0,, 1", 1, "missing between two commas"),
        ("TRAN (0, 0, 1", 1, "')' is missing"),
        ("TRAN 0, 0, 1/0", 1, "divide by zero"),
        ("TRAN 0, 0, INF", 1, "finite"),
        ("SCAL 1e200,1,1\nSCAL 1e200,1,1\nDRAW CUBE", 3, "too large"),
        ("TRAN 0, 0, __import__('os')", 1, "unknown function"),
        ("ROT 1, 30", 1, "the angle comes first"),
        ("ROT 30, 1 + $T", 1, "cannot depend on time"),
        ("ROT 30, x", 1, "or 3 (z), not x"),
        ("ROT 30\xb0, 1", 1, "degree sign"),
        ("TRAN 1; 2; 3", 1, "a semicolon starts a comment"),
        ("TRAN(1,2,3)", 1, "leave out the brackets"),
        ("// note", 1, "a comment starts with ;"),
        ("```blinn", 1, "remove the ``` lines"),
        ("DEF A\nEND", 2, "line of dashes"),
        ("DEF A\n====", 2, "line of dashes"),
        ("{\\rtf1", 1, "plain text"),
        ("KEY 1 linear", 1, "put a comma"),
        ("KEY 1, A = 2", 1, "on the lines below"),
        ("PUSH 1", 1, "PUSH takes nothing"),
        ("DRAW CUBE\nPOP", 2, "POP has no PUSH"),
        ("COLR 255, 128, 0", 1, "from 0 to 1"),
        ("A =", 1, "needs a value"),
        ("PI = 3", 1, "constant"),
        ("KEY 1, eaze", 1, "did you mean ease?"),
        ("KEY 1\nDRAW CUBE", 2, "end it with a dash line"),
        ("KEY 1\nA = $T\n--", 2, "cannot depend on time"),
        ("FPS 0", 1, "above 0"),
        ("SPAN 9, 1", 1, "before it starts"),
        ("SPAN 1, 1e9", 1, "too many frames"),
        ("PERS 45, 1, 9\nDRAW CUBE\nPERS 45, 1, 9", 3, "a second PERS"),
        ("DRAW CUBE\nPERS 45, 1, 9", 1, "outside the camera"),
        ("PUSH\nPERS 45, 1, 9\nPOP\nDRAW CUBE", 4, "outside the camera"),
        ("\nPERS 45, 5, 5\nDRAW CUBE", 2, "far plane"),
        ("PERS 45, ZN, 9\nDRAW CUBE", 1, "ZN, which is not set"),
        ("DEF A\nDRAW B\n--\nDEF B\nDRAW A\n--", 5, "A -> B -> A"),
        ('\nREAD "scene.blinn"', 2, "cannot read itself"),
        ('READ "bloby_man.blinn"', 1, "did you mean blobby_man"),
        ('READ "crowd', 1, "in quotes"),
        ('DEF A\nREAD "wave"', 2, "cannot stand inside"),
        ('MESH HAT, "hat.obj"', 1, "there is no file"),
        ("LINE L\n0, 0, 0, 1, 1\n--", 2, "x, y, z for each point"),
        ("PTCH P\n0, 0, 0\n--", 1, "each patch takes 16"),
        ("BLOB B, 0\nDRAW SPHERE\n--", 1, "above 0"),
    ],
)
def test_an_error_names_the_line_and_the_cause(tmp_path, text, line, cause):
    error = refusal(tmp_path, text)
    assert str(error).startswith(f"{tmp_path / 'scene.blinn'}:{line}: ")
    assert cause in error.message


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        ("DRAW CUBE, SCAL, SIZE, SIZE, 1", 1, "SIZE is not set, which makes this scale 0"),
        ("S = 2 * U\nDRAW CUBE, SCAL, S, 1, 1", 2, "U is not set"),
        ("DRAW CUBE, ROT, LOUT, 1\nLOU = 3", 2, "never read; did you mean LOUT?"),
        ("DEF A\nDRAW B\nDEF B\nDRAW CUBE\n--", 1, "ends at the DEF on line 3"),
        ("DEF A\nDRAW CUBE", 1, "ends at the end of the file"),
        ("DEF A\n--\nDEF A\nDRAW CUBE\n--", 1, "defined again"),
        ("DEF WORLD\nDRAW CUBE\n--\nDRAW SPHERE", 4, "are not run"),
        ("PUSH\nDRAW CUBE", 1, "never popped"),
        ("KEY 1\nA = 1\n--\nA = 2\nDRAW CUBE, ROT, A, 1", 4, "discards the keys"),
        ('ZM = 2\nREAD "blobby_man"', 1, "move the READ above"),
        ("DRAW CUBE, TRAN, A, B, 0\nA = 1; B = 2", 2, "the rest of this line is not read"),
        ("DRAW CUBE\nPUSH; DRAW CUBE\nPOP", 2, "the rest of this line is not read"),
        ("DRAW CUBE\nFPS = 30", 2, "FPS takes no ="),
        ("\nDRAW CUBE, ROT, 9 * t, 1", 2, "the time is $T"),
        ("DRAW CUBE, ROT, NaN, 1", 1, "NAN is not set"),
        ("KEY 1\n----\nA = 1\nDRAW CUBE, ROT, A, 1", 1, "this KEY is empty"),
        ("HOLD A\nDRAW CUBE", 1, "A has no keys"),
    ],
)
def test_a_warning_names_the_line_and_the_cause(tmp_path, text, line, cause):
    ((found_line, message),) = warnings_of(load_text(tmp_path, text))
    assert found_line == line
    assert cause in message


def mutated(text, rng):
    junk = [*',;=-()"$\n 09.', "1e308", "NAN", "INF", "/0", "POP\n", "DEF ", "KEY ", "----\n"]
    for _ in range(rng.randint(1, 3)):
        at, lines = rng.randrange(len(text) + 1), text.splitlines(keepends=True)
        other = rng.choice(lines or [""])
        insertion = rng.choice(["", rng.choice(junk), rng.choice(junk), "\n" + other])
        text = text[:at] + insertion + text[at + rng.choice([0, 0, 1, 2, 8, 400]) :]
    return text


def test_a_mutated_file_loads_to_finite_matrices_or_is_refused(tmp_path):
    rng, outcomes = random.Random(1987), set()
    for _ in range(600):
        try:
            matrices = screen_matrices(load_text(tmp_path, mutated(CLEAN, rng)), 0.3)
        except SceneError as error:
            outcomes.add("refused" if error.location else f"nowhere: {error}")
        else:
            outcomes.add("finite" if np.isfinite(matrices).all() else "not finite")
    assert outcomes == {"refused", "finite"}
