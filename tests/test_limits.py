from pathlib import Path

import pytest

from viewer import SceneError, limits
from viewer.errors import Location


def test_the_manual_states_every_limit():
    page = (Path(__file__).parents[1] / "docs/limits.md").read_text(encoding="utf-8").lower()
    every = [limit for limit in vars(limits).values() if isinstance(limit, limits.Limit)]
    rows = [f"| {limit.what.lower()} | {limit.most:,} |" for limit in every]
    assert [row for row in rows if row not in page] == []


@pytest.mark.parametrize("count", [11, 2**4000, float("inf"), float("nan")], ids=range(4))
def test_a_limit_allows_its_own_number_and_no_more(count):
    limit = limits.Limit(10, "legs")
    limit.check(10)
    with pytest.raises(SceneError, match=r"^a\.blinn:2: too many legs: .* the limit is 10$"):
        limit.check(count, Location("a.blinn", 2))
