"""An item's place in its network, in sentences: whom its stock protects, and what it waits for."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from safestock.arrays import FloatArray, IntArray
from safestock.report import wording as say
from safestock.report.subject import Subject, largest

NAMED = 3


class Place(NamedTuple):
    """No sentences for an item that stands alone."""

    to_order: bool
    supplies: bool
    sentences: list[str]


def places(run: Subject, rows: IntArray) -> list[Place]:
    network = run.network
    if not network.linked[rows].any():
        return [Place(False, False, [])] * len(rows)
    behind, stops = network.behind(rows), run["stop_share"]
    inputs, served = np.searchsorted(network.user, np.arange(len(run) + 1)), run["period_service"]
    found = []
    for at, row in enumerate(rows.tolist()):
        told: list[str] = []
        if network.supplies[row]:
            entries = slice(behind.indptr[at], behind.indptr[at + 1])
            below = behind.indices[entries]
            taken = (behind.data[entries] * run.sold[below])[run.has_customers[below]]
            told += _protected(run, row, below[run.has_customers[below]], taken)
        if network.supplies[row] and not network.to_order[row]:
            told += _shortages(run, served[row] if not run.has_customers[row] else None, stops[row])
        if len(sources := network.source[inputs[row] : inputs[row + 1]]):
            told.append(_sources(run, sources[largest(stops[sources], len(sources))]))
        elif network.to_order[row]:
            told.append("It has no components and no source, so it counts as always served.")
        found.append(Place(bool(network.to_order[row]), bool(network.supplies[row]), told))
    return found


def _protected(run: Subject, row: int, sold: IntArray, taken: FloatArray) -> Iterator[str]:
    top = largest(taken, NAMED)
    names = [
        f"{'its own customers' if each == row else name} ({say.percent(share)} of its demand)"
        for each, name, share in zip(
            sold[top], run.names(sold[top]), taken[top] / (taken.sum() or 1), strict=True
        )
    ]
    subject = "It goes into" if run.network.to_order[row] else "Its stock protects"
    many = f" {say.count(len(sold), 'item')} that customers buy, most of all" * (len(sold) > NAMED)
    yield f"{subject}{many} {say.listing(names)}."


def _shortages(run: Subject, served: float | None, stops: float) -> Iterator[str]:
    periods = f"{run.tables.time_step}s"
    if served is not None:
        yield (
            "It has no customers, so its service is towards the items that it supplies, and has "
            f"no target. It sends all that they order in {say.percent(served)} of {periods}."
        )
    yield f"In {say.percent(stops)} of {periods} it is short and a customer goes short with it."


def _sources(run: Subject, sources: IntArray) -> str:
    """Those that most often stop a customer come first."""
    names = run.names(sources[:NAMED])
    names += [say.count(len(sources) - NAMED, "other")] * (len(sources) > NAMED)
    return f"It is supplied by {say.listing(names)}. Its service allows for their shortages."
