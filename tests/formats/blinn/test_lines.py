import random

import pytest

from tests.formats.blinn.test_parser import CLEAN, mutated
from viewer.errors import SceneError
from viewer.formats.blinn import lines, parser

DRAWS = "".join(f"DRAW CUBE, TRAN, {i}, -{i % 7}.5, 0,\nROT, {i}, 1\n" for i in range(9000))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        pytest.param(DRAWS + "TRAN 1 2 3", "a:18001: .*commas, not blanks", id="syntax"),
        pytest.param(DRAWS + "KEY 1\nROT, 1, 1", "a:18002: a KEY holds only", id="context"),
        pytest.param(("DRAW CUBE" + ",ROT,1,1" * 100 + "\n") * 20_000, "2,060,000", id="limit"),
    ],
)
def test_a_long_file_is_refused_before_it_is_parsed(monkeypatch, text, message):
    monkeypatch.delattr(parser, "lines")
    with pytest.raises(SceneError, match=message):
        parser.parse(text, "a")


def test_skimming_refuses_only_what_parsing_refuses(monkeypatch):
    def refused(text, worth_skimming):
        monkeypatch.setattr(lines, "_WORTH_SKIMMING", worth_skimming)
        try:
            parser.parse(text, "a")
        except SceneError:
            return True
        return False

    rng = random.Random(5)
    texts = [mutated(CLEAN * 2, rng) for _ in range(300)]
    verdicts = [refused(text, 10**9) for text in texts]
    assert [refused(text, 0) for text in texts] == verdicts
    assert set(verdicts) == {True, False}
