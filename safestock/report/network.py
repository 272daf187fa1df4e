"""The report's section on networks: the saving against planning alone, and what stops customers."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.special import logit

from safestock.planning.choice import class_shares
from safestock.report.network_map import network_map
from safestock.report.subject import Subject, largest

LISTED = 10


def network_section(run: Subject) -> dict[str, Any] | None:
    network = run.network
    if not network.linked.any():
        return None
    stops = run["stop_share"]
    rows = np.flatnonzero(network.supplies & ~network.to_order & (stops > 0))
    rows = rows[largest(stops[rows], LISTED)]
    stoppers = pd.DataFrame(
        {
            "row": rows,
            "name": run.names(rows),
            "stops": stops[rows],
            "sold": (network.behind(rows) > 0) @ run.has_customers.astype(int),
            "served": run["period_service"][rows],
            "safety_stock": run["safety_stock"][rows],
            "value": run.on_hand_value[rows],
        }
    )
    drawn = network_map(run)
    return {
        "networks": int(network.label.max()),
        "stages": int(network.linked.sum()),
        "links": len(network.user),
        "value": run.on_hand_value[network.linked].sum(),
        "upstream": run.on_hand_value[network.supplies].sum(),
        "alone": _alone(run),
        "map": drawn,
        "stoppers": stoppers.to_dict("records"),
        "rows": [*rows, *(box.row for box in drawn.boxes if box.row is not None)],
    }


def _alone(run: Subject) -> dict[str, float] | None:
    """The stock that gives the networks' customers the same service, with each item planned alone.

    `reached` is less than `service` if no such plan that was simulated gets there.
    """
    grid, items = run.plan.grid, run.plan.recommendations
    share = items["class"].map(class_shares(run.plan, run.settings)).to_numpy(float)
    weight = run["weight"] * share * run.network.linked
    alone = (grid["network_plan"] + grid["level"]).notna().to_numpy()
    if not (alone.any() and weight.any()):
        return None
    row, level, served, held = (
        grid[name].to_numpy()[alone]
        for name in ("row", "level", run.service_column, "mean_on_hand")
    )
    by_row = {"service": served * weight[row] / weight.sum(), "value": held * run["unit_cost"][row]}
    plans = pd.DataFrame(by_row).groupby(level).sum()
    service = float(np.average(run[run.service_column], weights=weight))
    odds = logit(np.clip([service, *plans["service"].cummax()], 1e-6, 1 - 1e-6))
    first = np.r_[True, np.diff(odds[1:]) > 0]
    return {
        "service": service,
        "reached": min(service, plans["service"].max()),
        "value": float(np.interp(odds[0], odds[1:][first], plans["value"][first])),
    }
