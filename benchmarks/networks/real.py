"""Backtests on real demand: a depot with its stores, and products built to order."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

import safestock
from safestock.backtesting.comparison import at_service

METHODS = ["calibrated", "textbook"]


def stores(folder: Path) -> Iterator[dict[str, object]]:
    items = pd.read_csv(folder / "stores/items.csv")
    consumption = pd.read_parquet(folder / "stores/consumption.parquet")
    one_class = items.assign(**{"class": "A"})
    for case, table, settings in (
        ("95%", one_class, {}),
        ("98%", one_class, {"targets": {"A": 0.98}}),
        ("fill rate 98%", one_class, {"targets": {"A": 0.98}, "measure": "fill"}),
        ("classes by value", items, {}),
    ):
        yield from _lines(case, safestock.backtest(table, consumption, methods=METHODS, **settings))


def built_to_order(folder: Path) -> Iterator[dict[str, object]]:
    """60 of the depot's products, each of 5 in 40 components with made-up prices and lead times."""
    sold = pd.read_parquet(folder / "depot/consumption.parquet")
    for seed in range(4):
        random = np.random.default_rng(seed)
        products = random.choice(sold["item"].unique(), 60, replace=False)
        parts = np.array([f"part {number}" for number in range(40)])
        used = np.concatenate([random.choice(parts, 5, replace=False) for _ in products])
        bom = pd.DataFrame({"parent": products.repeat(5), "component": used})
        bom["quantity"] = random.integers(1, 4, len(bom))
        items = pd.DataFrame(
            {
                "item": [*products, *parts],
                "make_to_order": np.arange(100) < 60,
                "lead_time_weeks": np.r_[np.zeros(60), random.integers(2, 17, 40)],
                "unit_cost": random.lognormal(1.5, 1, 100).round(2),
                "review_period_weeks": 1,
                "class": "A",
            }
        )
        consumption = sold[sold["item"].isin(products)]
        result = safestock.backtest(items, consumption, bom=bom, methods=METHODS[:1])
        yield from _lines(f"bill {seed}", result)


def _lines(case: str, result: safestock.Backtest) -> Iterator[dict[str, object]]:
    """Each rival gets the target that, with hindsight, delivers the same service."""
    summary, curves = result.summary.set_index(["method", "class"]), result.curve
    for name, own in summary.loc["calibrated"].iterrows():
        line = {"case": case, "class": name, **own[["target", "delivered", "low", "high"]]}
        for rival in curves["method"].unique()[1:]:
            curve = curves[(curves["method"] == rival) & (curves["class"] == name)]
            line[f"{rival} delivered"] = summary.loc[(rival, name), "delivered"]
            line[f"stock / {rival}"] = own["stock_value"] / at_service(curve, own["delivered"])[0]
        yield line
