"""The choice of one whole plan for each network, with the items that stand alone in view."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from safestock.arrays import BoolArray, FloatArray, IntArray
from safestock.optimization.coupled import CORE, QUICK_CORE, Groups, choose
from safestock.optimization.knapsack import Solution
from safestock.planning.choice import class_choices
from safestock.planning.grid import MEASURES
from safestock.portfolio.floors import least_service
from safestock.settings.planning import PlanningSettings

CURVE_POINTS = 120
_SEARCHES = 8


def has_networks(grid: pd.DataFrame) -> bool:
    return "network_plan" in grid


def within_plans(grid: pd.DataFrame, recommendations: pd.DataFrame) -> pd.DataFrame:
    """The grid without the plans that were not chosen. A network's items have one row each."""
    if not has_networks(grid):
        return grid
    plan = grid["network_plan"].to_numpy()
    chosen = recommendations["network_plan"].to_numpy(float, na_value=np.nan)[grid["row"]]
    return grid[np.isnan(plan) | (plan == chosen)].reset_index(drop=True)


@dataclass(frozen=True)
class Picked:
    kept: BoolArray  # by row of the grid: the networks' chosen rows, and all the others
    solution: Solution


class NetworkChoice:
    """Each network is a group of plans. Each class's other items are a curve of cost and service.

    `classes` may merge the items' own. `weight` is each item's within those.
    """

    def __init__(
        self,
        items: pd.DataFrame,
        grid: pd.DataFrame,
        weight: FloatArray,
        settings: PlanningSettings,
        classes: pd.Series | None = None,
    ) -> None:
        least = np.nan_to_num(least_service(items, settings.service_floors))
        items = items.assign(min_service=least, **{} if classes is None else {"class": classes})
        codes, self.names = pd.factorize(items["class"], sort=True)
        self._linked = grid["network_plan"].notna().to_numpy()

        def linked(column: str) -> np.ndarray:
            return grid[column].to_numpy()[self._linked]

        row, network = linked("row"), items["network"].to_numpy()
        count = int(grid["network_plan"].max()) + 1
        self._option, keys = pd.factorize(
            network[row] * count + linked("network_plan").astype(np.int64), sort=True
        )

        def by_option(values: FloatArray) -> FloatArray:
            return np.bincount(self._option, values)

        def gains(column: str) -> FloatArray:
            cell, width = self._option * len(self.names) + codes[row], len(self.names)
            return np.bincount(cell, linked(column) * weight[row], len(keys) * width).reshape(
                -1, width
            )

        # A plan that leaves items under their floors is out, unless all of the network's do.
        fresh, starts = (
            MEASURES[settings.measure],
            np.flatnonzero(np.diff(keys // count, prepend=-1)),
        )
        under = by_option((least[row] - linked(fresh)).clip(0) > 0)
        fewest = np.repeat(np.minimum.reduceat(under, starts), np.diff(np.r_[starts, len(keys)]))
        self._options = np.flatnonzero(under == fewest)
        previous = items["previous_safety_stock"].to_numpy(float)[row]
        changes = by_option(~np.isnan(previous) & (linked("safety_stock") != previous))
        parts = [
            (
                by_option(linked("cost"))[self._options],
                gains("service")[self._options],
                gains(fresh)[self._options],
            )
        ]
        curves = self._curves(items, grid, weight, settings)
        sizes = [*np.diff(np.searchsorted(self._options, np.r_[starts, len(keys)]))]
        sizes += [len(cost) for cost, _, _ in curves]
        self.groups = Groups(
            np.r_[0, np.cumsum(sizes)],
            *map(np.concatenate, zip(*parts, *curves, strict=True)),
            divisible=np.arange(len(sizes)) >= len(starts),
        )
        self._changes = np.zeros(len(self.groups.cost))
        self._changes[: len(self._options)] = changes[self._options]

    def _curves(
        self,
        items: pd.DataFrame,
        grid: pd.DataFrame,
        weight: FloatArray,
        settings: PlanningSettings,
    ) -> list[tuple[FloatArray, FloatArray, FloatArray]]:
        alone = np.flatnonzero(items["network"] == 0)
        if alone.size == 0:
            return []
        grid = grid.loc[
            ~self._linked, ["row", "safety_stock", "cost", "service", MEASURES[settings.measure]]
        ]
        grid = grid.assign(row=np.searchsorted(alone, grid["row"]))
        items, curves = items.take(alone).reset_index(drop=True), []
        for choice in class_choices(items, grid, weight[alone], settings.measure, {}):
            ladder, share = choice.candidates.ladder, choice.candidates.weight.sum()
            costs, seen = ladder.knapsack.costs, ladder.knapsack.gains
            evenly = np.linspace(0, 1, CURVE_POINTS)
            steps = [np.searchsorted(x, x[0] + evenly * (x[-1] - x[0])) for x in (costs, seen)]
            points = np.unique(np.minimum(np.concatenate(steps), len(costs) - 1))
            own = share * (self.names == choice.name)
            curves.append(
                (costs[points], seen[points, None] * own, ladder.fresh[points, None] * own)
            )
        return curves

    def pick(self, targets: Mapping[str, float], damping: float = 0, quick: bool = False) -> Picked:
        """`damping` is the share that the networks' stock may grow by, to change fewer items."""
        wanted = np.array([targets[name] for name in self.names])
        best = choose(self.groups, wanted, QUICK_CORE if quick else CORE)
        options = best.rows
        if damping and self._changes[options].any():
            options = self._damped(best, wanted, damping)
        chosen = np.zeros(self._option.max() + 1, bool)
        chosen[self._options[options[~self.groups.divisible]]] = True
        kept = ~self._linked
        kept[self._linked] = chosen[self._option]
        return Picked(kept, best)

    def _damped(self, best: Solution, wanted: FloatArray, damping: float) -> IntArray:
        """Charge each change a penalty, and bisect for the largest that the allowance pays for."""
        groups, changes, found = self.groups, self._changes, best.rows
        allowance = damping * groups.cost[best.rows[~groups.divisible]].sum()
        penalty = high = 2 * allowance or 1.0
        low = high / changes[best.rows].sum() / 10
        for _ in range(_SEARCHES):
            trial = choose(
                replace(groups, cost=groups.cost + penalty * changes), wanted, QUICK_CORE
            )
            if trial.cost - penalty * changes[trial.rows].sum() <= best.cost + allowance:
                found, low = min(found, trial.rows, key=lambda rows: changes[rows].sum()), penalty
            else:
                high = penalty
            if low == high:
                break
            penalty = float(np.sqrt(low * high))
        return found
