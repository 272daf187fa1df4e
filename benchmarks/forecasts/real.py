"""Backtests on real demand, with each kind of forecast."""

from dataclasses import replace
from pathlib import Path
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from benchmarks.forecasts.made_up import FORECASTERS
from safestock.backtesting.comparison import at_service
from safestock.backtesting.run import run_backtests
from safestock.backtesting.setup import Setup, set_up
from safestock.inputs.frames import from_frames
from safestock.portfolio.forecasts import PastForecasts
from safestock.portfolio.portfolio import Portfolio
from safestock.settings import Settings
from safestock.settings.sources import make_settings

TARGETS = (0.9, 0.95, 0.98)
MEASURES = ("cycle", "fill")
FIRST_FORECAST, EVERY = 4, 4


class Case(NamedTuple):
    data: str
    forecast: str
    archive: bool
    reach: int | None = None  # weeks of forecast; by default the longest cover


class WithoutArchive(Portfolio):
    """Every plan is made as in a user's first week: with that day's forecast and no earlier one."""

    def before(self, week: int) -> Self:
        return replace(super().before(week), past_forecasts=self.past_forecasts.before(0))


def frames_of(folder: Path) -> dict[str, pd.DataFrame]:
    consumption = next(folder.glob("consumption.*"))
    read = pd.read_csv if consumption.suffix == ".csv" else pd.read_parquet
    return {"items": pd.read_csv(folder / "items.csv"), "consumption": read(consumption)}


def replay(folder: Path, case: Case, methods: list[str]) -> pd.DataFrame:
    settings = make_settings()
    setup = set_up(from_frames(frames_of(folder / case.data), settings), settings, methods)
    portfolio = setup.problem.given
    kind = Portfolio if case.archive else WithoutArchive
    past = _archive(portfolio, case, int(setup.problem.batch.cover.max()))
    known = {name: getattr(portfolio, name) for name in portfolio.__dataclass_fields__}
    problem = replace(setup.problem, given=kind(**known | {"past_forecasts": past}))
    return delivered(replace(setup, problem=problem), settings)


def delivered(setup: Setup, settings: Settings) -> pd.DataFrame:
    """The service delivered at each target, and the stock that delivering the target takes."""
    rows = []
    for measure, backtest in zip(MEASURES, run_backtests(setup, settings, MEASURES), strict=True):
        for (method, name), curve in backtest.curve.groupby(["method", "class"]):
            service = curve.set_index("target")["delivered"]
            for target in TARGETS:
                # Safety stock is never negative, so the cheapest plan may deliver more.
                miss, bought = service[target] - target, max(service[target] - service.iloc[0], 0)
                miss = min(miss, bought) if bought < 0.001 else miss
                stock = at_service(curve, target)[0]
                rows.append((measure, method, name, target, service[target], miss, stock))
    columns = ["measure", "method", "class", "target", "delivered", "miss", "stock"]
    return pd.DataFrame(rows, columns=columns)


def in_short(found: pd.DataFrame) -> list[str]:
    """Classes A and B: the range of misses for each measure, and the stock against each rival."""
    found = found[found["class"] != "C"]
    own = found[found["method"] == "calibrated"].groupby("measure")["miss"]
    cells = [f"{100 * own.min()[each]:+.1f} to {100 * own.max()[each]:+.1f}" for each in MEASURES]
    stock = np.log(found.pivot(index=["measure", "class", "target"], columns="method")["stock"])
    for rival in ("forecast-error", "kde"):
        if rival not in stock:
            cells.append("")
            continue
        ratios = np.exp((stock["calibrated"] - stock[rival]).groupby("measure").mean())
        cells.append(" / ".join(f"{ratios[each]:.2f}" for each in MEASURES))
    return cells


def _archive(portfolio: Portfolio, case: Case, cover: int) -> PastForecasts:
    forecaster, demand = FORECASTERS[case.forecast], portfolio.consumption
    if forecaster is None:
        return portfolio.past_forecasts
    dates = np.arange(FIRST_FORECAST, portfolio.periods, EVERY)
    made = np.stack([forecaster(demand, date, case.reach or cover) for date in dates.tolist()])
    number, row, ahead = (each.ravel() for each in np.indices(made.shape))
    return PastForecasts(len(demand), dates[number], row, dates[number] + ahead, made.ravel())
