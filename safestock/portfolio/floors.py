"""The service below which an item may not be planned."""

from collections.abc import Mapping

import pandas as pd

from safestock.arrays import FloatArray
from safestock.portfolio.classes import has_customers


def least_service(items: pd.DataFrame, floors: Mapping[str, float]) -> FloatArray:
    """Each item's own `min_service`, or else its class's floor. NaN where it has neither.

    A class's floor, like its target, is for the items that have customers.

    >>> items = pd.DataFrame({"class": ["A", "A", "B"], "min_service": [0.5, None, None]})
    >>> least_service(items, {"A": 0.9})
    array([0.5, 0.9, nan])
    """
    own = items.reindex(columns=["min_service"])["min_service"].astype(float)
    return own.fillna(items["class"].map(floors).astype(float)[has_customers(items)]).to_numpy()
