"""The search for a network's cheapest plan, by stochastic gradient descent on all levels at once.

It lowers the value of stock plus a price on each class's shortages. While it seeks the targets it
also moves those prices. The steps are those of Adam, in each item's own deviations.
"""

from typing import NamedTuple

import numpy as np

from safestock.arrays import BoolArray, FloatArray, IntArray
from safestock.compiled import njit
from safestock.simulation.kernel import CYCLES, LOST, PERIODS, SHORT_CYCLES
from safestock.simulation.lanes import LANES
from safestock.simulation.network.kernel import run_network
from safestock.simulation.network.slopes import Costs, slopes
from safestock.simulation.network.wiring import Wiring, period_rows

MOMENTUM, MEMORY = 0.8, 0.97
PRICE_RANGE = 5.0  # how far a price may move from its first guess, as a logarithm


class Terrain(NamedTuple):
    """What stays the same during a search. By item, and from `weight` on by seller."""

    offset: FloatArray
    scale: FloatArray
    whole: BoolArray
    lowest: FloatArray
    highest: FloatArray
    unit: FloatArray  # of safety stock, by which steps are measured
    costs: Costs  # `shortage` is a first guess at the price of all of a seller's service
    weight: FloatArray  # within the network's part of its class
    class_number: IntArray
    rate: FloatArray
    floor: FloatArray  # 0 for none
    floor_price: FloatArray  # a first guess
    targets: FloatArray  # by class


class Walker(NamedTuple):
    """Where a search stands. It is changed in place."""

    plan: FloatArray
    momentum: FloatArray
    steepness: FloatArray
    prices: FloatArray  # by class, the logarithm of a multiple of the first guess
    floor_prices: FloatArray  # the same by seller, for its floor


@njit(cache=True, nogil=True)
def descend(
    wiring: Wiring,
    terrain: Terrain,
    walker: Walker,
    bundles: FloatArray,
    warm_up: int,
    first: int,
    strides: FloatArray,
    seeking: bool,
) -> FloatArray:
    """Take a step of each of the `strides`, on the bundles in turn. Gives the plans' sum."""
    plan, given = walker.plan, terrain.costs
    tape = np.empty((bundles.shape[1] * period_rows(wiring), LANES))
    levels, visited = np.empty((len(plan), LANES)), np.zeros(len(plan))
    costs = Costs(given.holding, given.shortage.copy(), given.by_unit, given.blur, given.slack)
    for step, stride in enumerate(strides):
        _spread_over_lanes(terrain, plan, levels)
        paths = bundles[step % len(bundles)]
        totals = run_network(wiring, levels, paths, warm_up, first + step, tape)
        short_by_class = np.zeros(len(terrain.targets))
        for seller, item in enumerate(wiring.sellers):
            own, number = totals[item], terrain.class_number[seller]
            chances = terrain.rate[seller] * own[PERIODS] if given.by_unit else own[CYCLES]
            chances = max(chances, 1e-9 if given.by_unit else 1.0)
            short = own[LOST if given.by_unit else SHORT_CYCLES] / chances
            short_by_class[number] += terrain.weight[seller] * short
            price = given.shortage[seller] * np.exp(walker.prices[number])
            if terrain.floor[seller] > 0:
                _reprice(walker.floor_prices, seller, short, terrain.floor[seller], stride)
                price = max(
                    price, terrain.floor_price[seller] * np.exp(walker.floor_prices[seller])
                )
            costs.shortage[seller] = price * own[PERIODS] / chances
        for number in range(len(terrain.targets) if seeking else 0):
            _reprice(walker.prices, number, short_by_class[number], terrain.targets[number], stride)

        found = slopes(wiring, costs, paths, warm_up, first + step, tape)
        for item, slope in enumerate(found):
            fading = max(1 - MEMORY, 1 / (1 + first + step))
            walker.momentum[item] += (1 - MOMENTUM) * (slope - walker.momentum[item])
            walker.steepness[item] += fading * (slope**2 - walker.steepness[item])
            move = walker.momentum[item] / np.sqrt(walker.steepness[item] + 1e-200)
            moved = plan[item] - stride * terrain.unit[item] * move
            plan[item] = min(max(moved, terrain.lowest[item]), terrain.highest[item])
            visited[item] += plan[item]
    return visited


@njit(cache=True, nogil=True, inline="always")
def _reprice(prices: FloatArray, at: int, short: float, target: float, stride: float) -> None:
    excess = min(short / max(1 - target, 5e-4) - 1, 2.0)
    prices[at] = min(max(prices[at] + stride * excess, -PRICE_RANGE), PRICE_RANGE)


@njit(cache=True, nogil=True, inline="always")
def _spread_over_lanes(terrain: Terrain, plan: FloatArray, levels: FloatArray) -> None:
    """A plan of 2.25 whole units is 3 in a quarter of the lanes, and 2 in the others."""
    for item, stock in enumerate(plan):
        for lane in range(LANES):
            if terrain.whole[item]:
                stock = np.floor(plan[item] + ((lane + 5 * item) % LANES + 0.5) / LANES)
            level = max(terrain.offset[item] + stock / terrain.scale[item], 0.0)
            levels[item, lane] = np.rint(level) if terrain.whole[item] else level
