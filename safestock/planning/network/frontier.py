"""A network's cheapest plans for every price of service, from a few searches."""

from dataclasses import replace

import numpy as np
from scipy.special import ndtr, ndtri

from safestock.arrays import FloatArray
from safestock.demand.model import demand_model
from safestock.planning.network.bench import Bench
from safestock.planning.network.descent import Terrain, Walker, descend
from safestock.planning.network.stages import ALONE
from safestock.portfolio.classes import shares_within
from safestock.portfolio.smoothing import ratio
from safestock.simulation.network.slopes import Costs
from safestock.streams import SEARCH

# Prices as logarithms, from those at which the network meets its targets. The outer two are not
# searched for: the least stock that is allowed, and a margin on top of the dearest plan.
ANCHORS = np.array([-6, -3, -1.5, 0, 1.5, 3, 4.5, 7])
STEPS, ANCHOR_STEPS, ROUND = 60, 18, 30
# A network that weighs more takes up to MOST_CARE times the steps. One so large that this times its
# periods, items and links is over MOST_WORK takes fewer, but at least LARGE_CARE times.
MOST_CARE, MOST_WORK, LARGE_CARE = 8, 2**20, 3
SMALL = 200  # items and links
STRIDE = 0.4
BLUR = 0.3  # deviations
FARTHEST = 12  # deviations of the whole chain, beyond which even free stock is no use


class Frontier:
    """`weight` is each item's within the network's part of its class, which is its `member`."""

    def __init__(self, bench: Bench) -> None:
        self._bench, batch, stages, links = bench, bench.batch, bench.stages, bench.links
        weight, settings = batch.weight, bench.settings
        if settings.measure == "fill" and demand_model(settings.method).CORRECTS_FORECAST:
            by = {"volume": stages.rate, "value": stages.rate * batch.unit_cost, "equal": weight}
            weight = by[settings.weights]
        weighed = np.unique(links.class_number[weight > 0])
        self.member = links.class_number[:, None] == weighed
        self.weight = shares_within(links.class_number, weight, links.sells) * self.member.any(1)
        self.targets = batch.target[self.member.argmax(axis=0)]
        # How much of each item's work is for each class.
        paths = replace(links.network, quantity=np.ones(len(links.network.user)))
        served = paths.gross(self.member * weight[:, None])
        self._shares = ratio(served, served.sum(axis=1, keepdims=True))
        self.shared = (served > 0).sum(axis=1) > 1

        deviation = _deviation(bench)
        self.unit = deviation * stages.scale
        self._terrain = self._lay_out(deviation)
        self._periods = bench.reach + bench.whole_reviews(max(bench.reach, 36))
        most = max(MOST_WORK / (bench.size * self._periods), LARGE_CARE)
        self._care = int(np.clip(min(128 * bench.importance, most), 1, MOST_CARE))
        self._taken, self._bundles = 0, np.empty(0)
        self._anchors = self._search()

    def at(self, prices: FloatArray) -> FloatArray:
        """The plans, not rounded, for `prices` by plan and class."""
        own = np.log(ratio(np.exp(prices) @ self._shares.T, self._shares.sum(axis=1), 1))
        place = np.interp(own, ANCHORS, np.arange(len(ANCHORS)))
        below, items = np.minimum(place.astype(int), len(ANCHORS) - 2), np.arange(own.shape[1])
        low, high = self._anchors[below, items], self._anchors[below + 1, items]
        return low + (place - below) * (high - low)

    def by_class(self, service: FloatArray) -> FloatArray:
        return (service * self.weight) @ self.member

    def _search(self) -> FloatArray:
        terrain, stages = self._terrain, self._bench.stages
        start = self._alone_at(self._bench.batch.target) + stages.lumps * stages.scale
        start = start.clip(terrain.lowest, terrain.highest)
        zeros = (np.zeros(len(each)) for each in (start, start, terrain.targets, terrain.rate))
        centre = Walker(start, *zeros)
        found = {0.0: self._walk(centre, STEPS * self._care, seeking=True)}
        for side in (ANCHORS[2:0:-1], ANCHORS[4:-1]):
            walker = Walker._make(each.copy() for each in centre)
            for price in side.tolist():
                walker.prices[:] = centre.prices + price
                steps = ANCHOR_STEPS * -(-self._care // 2)
                found[price] = self._walk(walker, steps, seeking=False)
        searched = [found[price] for price in ANCHORS[1:-1]]
        top = np.maximum(searched[-1] + 2 * self.unit * self._shares.any(axis=1), start)
        return np.array([terrain.lowest, *searched, top])

    def _walk(self, walker: Walker, steps: int, seeking: bool) -> FloatArray:
        """The mean of the plans at the end of a walk with shortening strides."""
        bench, settled = self._bench, steps // 3
        strides = STRIDE * np.geomspace(1, 0.15 / self._care**0.5, steps)
        visited = np.zeros(len(walker.plan))
        for part in (strides[:-settled], strides[-settled:]):
            visited[:] = 0
            for some in np.split(part, range(ROUND, len(part), ROUND)):
                # A small network that matters little is not worth new paths for every round.
                if self._care > 1 or bench.size > SMALL or not self._taken:
                    count = ROUND if self._care > 1 else ROUND // 3
                    self._bundles = bench.bundles(SEARCH, self._taken, count, self._periods)
                wiring, paths = bench.wiring(SEARCH), self._bundles
                visited += descend(
                    wiring, self._terrain, walker, paths, bench.reach, self._taken, some, seeking
                )
                self._taken += len(some)
        return visited / settled

    def _alone_at(self, service: FloatArray) -> FloatArray:
        alone = self._bench.stages.alone
        return alone[np.arange(len(alone)), np.searchsorted(ALONE[:-1], service)]

    def _lay_out(self, deviation: FloatArray) -> Terrain:
        bench, batch, stages = self._bench, self._bench.batch, self._bench.stages
        sells, by_unit = bench.links.sells, bench.settings.measure == "fill"
        # An item that needs little stock today must not count as a free buffer for its sources.
        holding = batch.unit_cost * np.maximum(stages.scale, 1)
        holding = np.maximum(holding, 1e-6 * holding.mean() or 1.0)
        # A newsvendor's price, for each item's deviation.
        score = ndtri(self.targets.clip(0.5, 0.999))
        odds = ndtr(score) * np.exp(score**2 / 2) * np.sqrt(2 * np.pi)
        at_stake = holding * deviation * ~bench.links.network.to_order
        prices = (at_stake @ self._shares) * odds
        own_stake = (bench.links.network.claims(np.flatnonzero(sells)) > 0) @ at_stake
        reachable = stages.alone[:, -1] + stages.scale * (
            stages.lumps + stages.gross_rate * bench.reach + FARTHEST * deviation
        )
        return Terrain(
            offset=stages.offset,
            scale=stages.scale,
            whole=np.array(batch.whole),
            lowest=stages.lowest,
            highest=np.minimum(stages.highest, stages.lowest + reachable),
            unit=self.unit,
            costs=Costs(
                holding,
                (self.weight * (self.member @ prices))[sells],
                by_unit,
                np.maximum(BLUR * deviation, 0.5 * batch.whole),
                np.where(batch.whole, 0.5, 0.0),
            ),
            weight=self.weight[sells],
            class_number=np.c_[self.member, np.ones(len(batch))].argmax(axis=1)[sells],
            rate=stages.rate[sells],
            floor=np.nan_to_num(batch.min_service)[sells],
            floor_price=5 * own_stake,
            targets=np.r_[self.targets, 0.5],  # the last for sellers that weigh nothing
        )


def _deviation(bench: Bench) -> FloatArray:
    """Of what an item must cover: from demand, from its users' lots and from its lead time."""
    batch, network, rate = bench.batch, bench.links.network, bench.stages.gross_rate
    from_lots = np.bincount(
        network.source, (batch.lot[network.user] * network.quantity) ** 2, len(batch)
    )
    lead = batch.real_leads.var(axis=1) if batch.real_leads.size else 0
    variance = bench.deviation**2 + from_lots / 6 + lead * rate**2
    return np.maximum(np.sqrt(variance), np.maximum(0.01 * rate, np.where(batch.whole, 0.5, 1e-9)))
