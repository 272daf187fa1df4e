"""What each item will be asked for if customers take just what is expected."""

from typing import NamedTuple

import numpy as np

from safestock.arrays import FloatArray
from safestock.portfolio.batch import Batch
from safestock.portfolio.network import Network
from safestock.portfolio.outlook import carried
from safestock.portfolio.smoothing import running


class Requirements(NamedTuple):
    """By item. All but the last are what a review has to order up to, without safety stock."""

    today: FloatArray
    governed: FloatArray  # the mean of the reviews that this plan governs
    busiest: FloatArray  # users that order less often than their source come in lumps
    in_horizon: FloatArray  # all that is asked for


def far_ahead(batch: Batch, customers: Batch, network: Network) -> FloatArray:
    """The forecast for each item's own customers, as far ahead as any source must look."""
    periods = network.longest_to(batch.horizon).max() + batch.review.max()
    flat = np.ones((len(batch), max(periods, customers.forecast.shape[1], 7)))
    return carried(customers.forecast, flat, batch.calendar)


def requirements(batch: Batch, network: Network, demand: FloatArray) -> Requirements:
    """`demand` is that of each item's own customers, for the periods of `far_ahead`.

    A user orders for periods that lie a lead time ahead. It does so before its source orders, so
    the source's level need not cover what users order in the period of the review itself.
    """
    period = np.arange(demand.shape[1])
    first, last = (
        np.minimum(period + each[:, None], len(period)) for each in (batch.lead, batch.cover)
    )
    reviews = period % batch.review[:, None] == 0
    sold, ordered = network.passing().gross(demand), np.zeros(demand.shape)
    for links in network.tiers():
        users = np.unique(network.user[links])
        sums = running(ordered[users] + sold[users] * ~network.to_order[users, None])
        orders = np.zeros(demand.shape)
        orders[users] = _at(sums, last[users]) - _at(sums, first[users])
        ordered += network.drawn(orders * reviews, links)

    sums = running(sold + ordered)
    needed = (_at(sums, last) - sums[:, :-1] - ordered).clip(0) * ~network.to_order[:, None]
    governed = reviews & (period < (batch.horizon - batch.lead)[:, None])
    soon = reviews & (period < batch.review.max())
    return Requirements(
        needed[:, 0],
        (needed * governed).sum(axis=1) / governed.sum(axis=1),
        (needed * soon).max(axis=1),
        _at(sums, batch.horizon[:, None])[:, 0],
    )


def _at(sums: FloatArray, periods: np.ndarray) -> FloatArray:
    return np.take_along_axis(sums, periods, axis=1)
