"""The result of planning."""

from dataclasses import dataclass

import pandas as pd


@dataclass(frozen=True)
class Plan:
    """What to hold of every item, and what that buys. The manual's reference lists the columns.

    `recommendations` and `diagnostics` have a row per item, in the order of the sorted keys.
    `classes` has a row per class, and `grid` a row per simulated candidate. `warnings` are plain
    sentences for the planner, such as a target that is out of reach.
    """

    recommendations: pd.DataFrame
    classes: pd.DataFrame
    grid: pd.DataFrame
    diagnostics: pd.DataFrame
    warnings: tuple[str, ...] = ()


def by_row(table: pd.DataFrame) -> pd.DataFrame:
    """The chunks' rows in the order of the items. A chunk of networks takes items from anywhere."""
    if table["row"].is_monotonic_increasing:
        return table
    return table.sort_values("row", kind="stable", ignore_index=True)
