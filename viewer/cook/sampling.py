"""World matrices at many times, with time as one more array axis."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from viewer.arrays import Floats
from viewer.cook.kernels.hook import call_hook
from viewer.cook.plan import Plan, run_batch, strict_arithmetic
from viewer.cook.recipe import Unit

_MATRICES_AT_ONCE = 30_000  # keeps the working set near the processor's cache
_TIMES_AT_LEAST = 8


def sample_worlds(plan: Plan, times: Floats, objects: Sequence[tuple[Unit, int]]) -> Floats:
    """Return (times, objects, 4, 4) for objects given by unit and lane."""
    recipes = plan.upstream(unit for unit, _ in objects)
    needed = Plan(recipes)
    picks: defaultdict[int, list[tuple[int, int, int]]] = defaultdict(list)
    for column, (unit, lane) in enumerate(objects):
        place = needed.places[unit]
        picks[place.batch].append((column, place.member, lane))
    indices = {batch: np.array(rows).T for batch, rows in picks.items()}
    hooked = any(step.kernel is call_hook for recipe in recipes for step in recipe.steps)
    per_time = sum(recipe.lanes for recipe in recipes) + 1
    stride = 1 if hooked else max(_TIMES_AT_LEAST, _MATRICES_AT_ONCE // per_time)

    worlds = np.zeros((len(times), len(objects), 4, 4))
    worlds[..., 3, 3] = 1
    for start in range(0, len(times), stride):
        workspace = needed.workspace(times[start : start + stride], [])
        with strict_arithmetic():
            for batch in needed.batches:
                workspace.results.append(run_batch(batch, workspace))
        for index, (columns, members, lanes) in indices.items():
            planes = workspace.results[index][:, :, members, lanes]
            worlds[start : start + stride, columns, :, :3] = planes.transpose(3, 2, 0, 1)
    return worlds
