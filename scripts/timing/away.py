"""The family `own` on devices and grids that it was not tuned on."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from math import inf
from statistics import geometric_mean

from measure import Row, race_times

OWN = ("imex3", "imex37", "rk310")
GENERAL = ("rk4", "tsit5", "rock4", "ark4")
CASES = (
    "recine --set grid.nz=128,grid.nkz=64,device.temperature_k=300",
    "recine --set grid.nz=64,grid.nkz=128",
    "recine-slab --set grid.nz=60,grid.nkz=40,grid.nr=4,physics.bias_v=0.2",
    "recine-barriers",
    "jensen-buot --set physics.bias_v=0.1",
    "scripts/cases/light-mass.toml",
    "scripts/cases/three-barriers.toml",
)
# In the whole field, a run is stopped at so many times the slowest start's best time.
PATIENCE = 2.0


def best(times: dict[str, float], names: Iterable[str]) -> tuple[float, str]:
    return min(((times.get(name, inf), name) for name in names), default=(inf, "none"))


def lead(times: dict[str, float], rivals: Iterable[str]) -> tuple[float, str]:
    (own_s, own), (rival_s, rival) = best(times, OWN), best(times, rivals)
    return rival_s / own_s, f"{rival_s / own_s:.2f} (`{own}`, `{rival}`)"


def leads_on(case: str) -> list[list[tuple[float, str]]]:
    """From each start, the lead over the general methods, and that over the whole field."""
    general = race_times(f"{case} --threads 1 --method own,{','.join(GENERAL)}")
    budget = PATIENCE * max(best(times, GENERAL)[0] for times in general)
    field = race_times(f"{case} --threads 1 --method all --preconditioner split --budget {budget:.3g}")
    first = [lead(times, GENERAL) for times in general]
    # The budget may have stopped a general method that the first race did time.
    return [first, [min(earlier, lead(times, times.keys() - OWN)) for earlier, times in zip(first, field)]]


def away() -> Iterator[Row]:
    leads: dict[str, list[float]] = {"the general methods": [], "the whole field": []}
    # Each race has one thread.
    with ThreadPoolExecutor(2) as cores:
        for case, found in zip(CASES, cores.map(leads_on, CASES)):
            for (rivals, gains), starts in zip(leads.items(), found):
                gains += [gain for gain, _ in starts]
                yield f"`own` against {rivals} on `{case}`", ", ".join(text for _, text in starts)
    for rivals, gains in leads.items():
        yield f"`own` against {rivals}", f"{geometric_mean(gains):.2f}× in the geometric mean, {min(gains):.2f}× at worst"
