"""What a whole search on a paid backend can cost, as a range, before anything is sent.

The bisection asks about at least `fewest` and at most `most` lengths, whatever the answers are. An
unreduced model is asked until patience ends, so its jobs are bounded. Witnesses and steps go on
until the graph burns, and only the budget bounds them.
"""

import math
from typing import Any

from qburn.jobs.ledger import Budget
from qburn.search.context import Search
from qburn.search.witness_loop import WitnessLoop

__all__ = ["price_search"]

Range = tuple[list[int], list[float] | None, bool | None]
"""The least and most jobs, their seconds, and whether the budget pays for the most."""


def price_search(
    search: Search, loop: WitnessLoop, device: dict[str, Any], *, decomposed: bool
) -> dict[str, Any]:
    """A dry run's part `search`; nothing if the backend is free or the first job does not fit.

    Args:
        search: holds the settings and the budget.
        loop: the backend's, with its cursor on the lengths still to ask.
        device: the backend's plan for the first model or step.
        decomposed: whether that is a step.

    Returns:
        Under `search`: the `lengths` in question; [least, most] for `jobs`, `qpu_seconds`,
        `hybrid_seconds` and `quota_seconds`, or None where no price is known; and `within_budget`,
        which is false if the budget may end the search first, and None if that cannot be told.
    """
    cursor, budget = loop.cursor, search.budget
    if not loop.backend.paid or device.get("fits") is False:
        return {}
    lengths = max(0, cursor.high - cursor.low + 1)
    hybrid = "estimated_hybrid_seconds" in device
    fixed_sizes = loop.whole and not decomposed
    plans = [device, *(_plans_at_ends(loop) if hybrid and fixed_sizes and lengths else ())]
    prices = list(filter(None, map(_job_seconds, plans)))
    if hybrid and prices and not fixed_sizes:
        jobs, seconds, within = _up_to_budget(prices[0], budget)
    else:
        counts = _jobs(*_probes(loop, lengths, decomposed), device.get("jobs"))
        jobs, seconds, within = _within_budget(counts, prices, budget)
    price = {"lengths": [cursor.low, cursor.high] if lengths else None, "jobs": jobs}
    return {"search": price | _named(seconds, device) | {"within_budget": within}}


def _plans_at_ends(loop: WitnessLoop) -> list[dict[str, Any]]:
    """A hybrid solver's price grows with the model, and so with the length."""
    models = map(loop.model, {loop.cursor.low, loop.cursor.high} - {loop.cursor.length})
    return [loop.backend.plan(model, loop.request(model)) for model in models]


def _jobs(fewest: int, most: float, each: int | None) -> list[float]:
    """The least and most jobs, if a probe takes `each`. A user's sampler does not say."""
    if each:
        return [fewest * each, most * each]
    return [0, math.inf if most else 0]


def _named(seconds: list[float] | None, device: dict[str, Any]) -> dict[str, Any]:
    if "estimated_hybrid_seconds" not in device:
        return {"qpu_seconds": seconds, "hybrid_seconds": None, "quota_seconds": seconds}
    rate = device.get("quota_conversion_rate")
    quota = [each / rate for each in seconds] if seconds and rate else None
    return {"qpu_seconds": None, "hybrid_seconds": seconds, "quota_seconds": quota}


def _up_to_budget(first: float, budget: Budget) -> Range:
    """For models whose sizes, and so whose prices, are known only once they are made."""
    seconds = [min(first, budget.max_seconds), budget.max_seconds]
    return [min(1, budget.max_jobs), budget.max_jobs], seconds, False


def _within_budget(jobs: list[float], prices: list[float], budget: Budget) -> Range:
    """As many of these jobs as the budget allows, each at one of these prices."""
    affordable = math.floor(budget.max_seconds / min(prices) + 1e-9) if prices else math.inf
    least, most = (int(min(count, budget.max_jobs, affordable)) for count in jobs)
    if not jobs[1]:
        return [0, 0], [0.0, 0.0], True
    if not prices:
        return [least, most], None, None if most == jobs[1] else False
    within = most == jobs[1] and most * max(prices) <= budget.max_seconds
    return [least, most], [least * min(prices), min(most * max(prices), budget.max_seconds)], within


def _probes(loop: WitnessLoop, lengths: int, decomposed: bool) -> tuple[int, float]:
    """The fewest and the most models or steps that the backend is sent."""
    settings = loop.search.settings
    if not lengths:
        return 0, 0
    if decomposed or not loop.whole:  # Later lengths may need no job: their start may burn.
        return 1, math.inf
    fewest, most = (lengths + 1).bit_length() - 1, lengths.bit_length()
    if settings.model.minimises:
        fewest = most = 1
    if loop.backend.max_variables and settings.decomposes != "never":  # A miss leads to steps.
        return fewest, math.inf
    return fewest, most * loop.patience


def _job_seconds(plan: dict[str, Any]) -> float | None:
    seconds = plan.get("estimated_hybrid_seconds") or plan.get("estimated_qpu_seconds")
    return seconds / plan["jobs"] if seconds and plan.get("jobs") else None
