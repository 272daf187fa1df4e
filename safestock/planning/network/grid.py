"""The grid of connected networks: a row for each item in each whole plan that was simulated."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from safestock.arrays import FloatArray
from safestock.demand.model import DemandModel, Fit
from safestock.planning.candidates import reorder_points
from safestock.planning.diagnostics import OF_CURRENT_STOCK
from safestock.planning.grid import Simulated
from safestock.planning.network.bench import Bench
from safestock.planning.network.plans import Offer
from safestock.planning.network.stages import ALONE, Links, describe
from safestock.portfolio.batch import Batch
from safestock.settings.planning import PlanningSettings
from safestock.simulation.kernel import Outcomes
from safestock.streams import CHOICE, FRESH

Columns = dict[str, FloatArray]  # by plan and item


def simulate_networks(
    batch: Batch,
    links: Links,
    model: DemandModel[Any],
    fit: Fit,
    settings: PlanningSettings,
    effort: float = 1,
) -> tuple[Simulated, Fit, FloatArray]:
    """Also gives the fit with each source's expected demand, and the part that is dependent."""
    stages = describe(batch, links, model, fit, settings, effort)
    columns, seen, current, members = [], [], [], links.network.members()
    for rows in members:
        bench = Bench(batch.take(rows), links.take(rows), stages.take(rows), settings, effort)
        own, own_seen = _plans(bench, model.MINIMISES is not None, effort == 1)
        columns.append(own)
        seen.append(own_seen)
        current.append(_current(bench))
    grid = _joined(columns)
    by_item = np.argsort(grid["row"], kind="stable")
    in_order = np.argsort(np.concatenate(members))
    simulated = Simulated(
        pd.DataFrame({name: each[by_item] for name, each in grid.items()}),
        {name: each[by_item] for name, each in _joined(seen).items()},
        {name: each[in_order] for name, each in _joined(current).items()},
    )
    return simulated, replace(fit, expected_demand=stages.expected), stages.dependent


def _plans(bench: Bench, searched: bool, published: bool) -> tuple[Columns, Outcomes]:
    batch, stages, offer = bench.batch, bench.stages, Offer(bench)
    if published or not searched:
        offer.add_as_they_are(stages.alone.T.copy())
    if searched:
        offer.add_searched()
    plans, fresh = offer.result()
    level = np.full(len(plans), np.nan)
    if published and searched:
        level[: len(ALONE)] = ALONE
    levels, fresh = stages.base + plans, _in_todays_units(bench, fresh)
    columns = {
        "row": batch.row,
        "level": level[:, None],
        "safety_stock": plans,
        "order_up_to": levels,
        "cost": fresh["mean_on_hand"] * batch.unit_cost,
        **fresh,
        "reorder_point": reorder_points(batch, levels.T, plans.T).T,
        "network_plan": np.arange(len(plans), dtype=float)[:, None],
        "stop_share": bench.stops(plans) if published else plans * np.nan,
    }
    columns = {name: np.broadcast_to(each, plans.shape) for name, each in columns.items()}
    return columns, bench.outcomes(plans, CHOICE) if searched else fresh


def _current(bench: Bench) -> Outcomes:
    """All of the planner's own figures together. An item without one has no safety stock."""
    stock = bench.batch.current_safety_stock[None]
    if np.isnan(stock).all():
        return dict.fromkeys(OF_CURRENT_STOCK, stock)
    held = np.nan_to_num(stock) * ~bench.links.network.to_order
    found = _in_todays_units(bench, bench.outcomes(held, FRESH))
    return {name: found[name] for name in OF_CURRENT_STOCK}


def _in_todays_units(bench: Bench, found: Outcomes) -> Outcomes:
    stages, per_week = bench.stages, bench.batch.calendar.per_week
    demand = np.where(bench.links.sells, stages.rate, stages.gross_rate * stages.scale) * per_week
    return found | {
        "mean_on_hand": found["mean_on_hand"] * stages.scale,
        "mean_lost": (1 - found["fill_rate"]) * demand,
        "mean_demand": np.broadcast_to(demand, found["fill_rate"].shape),
    }


def _joined(parts: list[Columns]) -> Columns:
    return {name: np.concatenate([part[name].T.ravel() for part in parts]) for name in parts[0]}
