"""The whole plans that a network offers to the choice."""

import numpy as np
from scipy.special import logit

from safestock.arrays import BoolArray, FloatArray
from safestock.planning.network.bench import Bench
from safestock.planning.network.frontier import ANCHORS, Frontier
from safestock.simulation.kernel import Outcomes
from safestock.streams import FRESH

# Prices, from those that meet the targets. A network that is much of a class has no others to make
# up for a step that is too long. So it gets short ones, and each class's price moves alone too.
COARSE = np.array([-6, -3, -2, -1.3, -0.7, -0.3, 0.3, 0.7, 1.3, 2, 3, 4.5, 7])
FINE = np.union1d(COARSE, [-1.6, -1, -0.5, -0.15, -0.06, 0.06, 0.15, 0.5, 1, 1.6, 2.3, 2.6, 3.7])
IMPORTANT = 1 / 16
MOST_FINE_STEPS = 20_000  # items and links, times the plans that move one class's price
NEAR = (0.1, 0.25, 0.6)  # deviations within which an item keeps last week's figure
TRIALS = 8
CLOSE_ENOUGH = 0.01  # above a target, in log odds


class Offer:
    """Plans with their outcomes on the fresh draws. Searched ones are raised to their floors."""

    def __init__(self, bench: Bench) -> None:
        self._bench = bench
        self._plans: list[FloatArray] = []
        self._outcomes: list[Outcomes] = []

    def result(self) -> tuple[FloatArray, Outcomes]:
        names = self._outcomes[0]
        found = {name: np.vstack([each[name] for each in self._outcomes]) for name in names}
        return np.vstack(self._plans), found

    def add_as_they_are(self, plans: FloatArray) -> None:
        self._add(plans, self._bench.outcomes(plans, FRESH))

    def add_searched(self) -> None:
        bench, frontier = self._bench, Frontier(self._bench)
        classes, important = len(frontier.targets), bench.importance >= IMPORTANT
        centre = np.zeros(classes)
        if important:
            centre = self._land(frontier, centre, np.zeros(len(bench.batch), bool))
        steps = FINE if important else np.r_[0, COARSE]
        plans, middle = [frontier.at(centre + steps[:, None])], frontier.at(centre[None])
        if important and classes > 1:
            own = FINE if bench.size * classes * len(FINE) <= MOST_FINE_STEPS else COARSE[2:-2:2]
            for one in np.eye(classes):
                moved = frontier.at(centre + own[:, None] * one)
                # Less stock in an item that other classes need too would cost them their targets.
                plans.append(np.where((own[:, None] < 0) & frontier.shared, middle, moved))
        self._add(*self._floored(frontier, np.vstack(plans)))
        if bench.settings.damping > 0 and not np.isnan(bench.batch.previous_safety_stock).all():
            self._add_damped(frontier, centre, important)

    def _add_damped(self, frontier: Frontier, centre: FloatArray, important: bool) -> None:
        """Plans near last week's in which more and more items stay as they were."""
        bench, previous = self._bench, self._bench.batch.previous_safety_stock
        prices = centre + np.linspace(ANCHORS[0], ANCHORS[-1], 131)[:, None]
        apart = abs(frontier.at(prices) - previous) / frontier.unit
        nearest = np.nansum(apart * frontier.unit * (bench.batch.unit_cost + 1e-9), axis=1).argmin()
        keepable = bench.allowed(np.nan_to_num(previous)) == previous
        plans = [np.where(keepable, previous, frontier.at(prices[[nearest]]))]
        for near in NEAR:
            kept = keepable & (apart[nearest] <= near + 0.5 * bench.batch.whole / frontier.unit)
            moved = frontier.at(prices[nearest] + np.c_[[-0.25, 0, 0.25]])
            plans.append(np.where(kept, previous, moved))
            if important and not kept.all():
                self._land(frontier, centre, kept)
        self._add(*self._floored(frontier, np.vstack(plans)))

    def _land(self, frontier: Frontier, prices: FloatArray, kept: BoolArray) -> FloatArray:
        """Add the cheapest plan found that just meets the targets, and give its prices.

        The fresh draws move one number for each class, as they do for single items.
        """
        bench = self._bench
        trials: list[tuple[float, float, int, FloatArray, FloatArray, Outcomes]] = []
        goal = logit(frontier.targets.clip(0.01, 0.9999)) + CLOSE_ENOUGH / 2
        slope, last = np.full(len(prices), 0.9), None
        for _ in range(TRIALS):
            plan = np.where(kept, bench.batch.previous_safety_stock, frontier.at(prices[None]))
            plan, found = self._floored(frontier, plan)
            service = frontier.by_class(bench.service(found))[0]
            gap = goal - logit(service.clip(1e-3, 1 - 1e-5))
            cost = found["mean_on_hand"][0] @ (bench.batch.unit_cost * bench.stages.scale)
            missed = (frontier.targets - service).clip(0).sum()
            trials.append((missed, cost, len(trials), prices, plan, found))
            if (abs(gap) <= CLOSE_ENOUGH / 2).all():
                break
            if last is not None:
                moved = abs(prices - last[0]) > 1e-9
                measured = (last[1] - gap) / np.where(moved, prices - last[0], 1)
                slope = np.where(moved, measured.clip(slope / 2, 2), slope)
            last = prices, gap
            # After half the trials without one that meets them, aim further and further over.
            over = 0 if min(trials)[0] == 0 else (gap > 0) * 0.02 * max(len(trials) - 3, 0) ** 2
            prices = (prices + (gap / slope).clip(-2, 2) + over).clip(ANCHORS[0], ANCHORS[-1])
        *_, prices, plan, found = min(trials)
        self._add(plan, found)
        return prices.clip(-2, 2)

    def _floored(self, frontier: Frontier, plans: FloatArray) -> tuple[FloatArray, Outcomes]:
        """Raise the stock that serves each item below its floor, by lengthening steps.

        A step that does next to nothing is taken back: a limit on some other item is in the way.
        """
        bench, passing = self._bench, self._bench.links.network.passing()
        plans, floor = bench.allowed(plans), np.nan_to_num(bench.batch.min_service)
        found, start = bench.outcomes(plans, FRESH), plans
        (raised, step, odds), hopeless = np.zeros((3, *plans.shape)), np.zeros(plans.shape, bool)
        for trial in range(TRIALS if floor.any() else 0):
            service, before = bench.service(found), odds
            odds = logit(service.clip(1e-6, 1 - 1e-6))
            in_vain = (service < floor) & (step >= 0.2) & (abs(odds - before) < 0.03 * step)
            hopeless |= in_vain & (service > 0.01)
            raised -= step * hopeless
            step = (logit(floor.clip(1e-3, 0.9999)) - odds).clip(0, 3) / 2 + 0.02 * 2**trial
            step *= (service < floor) & ~hopeless
            raised += step
            added = passing.most(raised.T).T * frontier.unit
            tried = bench.allowed(start + np.where(bench.batch.whole, np.ceil(added - 1e-9), added))
            if not (changed := (tried != plans).any(axis=1)).any() and not step.any():
                break
            plans, step = tried, step * changed[:, None]
            for name, each in bench.outcomes(plans[changed], FRESH).items():
                found[name][changed] = each
        return plans, found

    def _add(self, plans: FloatArray, found: Outcomes) -> None:
        self._plans.append(plans)
        self._outcomes.append(found)
