"""A network simulated with dictionaries and loops, as the manual describes a period.

Nothing here imports safestock.
"""

import math
from collections import defaultdict
from graphlib import TopologicalSorter

ROUNDING = 1e-7


def simulate(items, links, levels, demand):
    """By item and period: the customers' demand that was missed, and the stock on hand.

    `items` has each one's lead and review, and perhaps minimum, multiple, gap (for min-max),
    backorder and to_order. `links` has the quantity by (user, source). `levels` is by item and
    period, and `demand` too, for the items that have customers.
    """
    inputs = {name: [source for user, source in links if user == name] for name in items}
    users = {name: [user for user, source in links if source == name] for name in items}
    sources_first = list(TopologicalSorter(inputs).static_order())

    def claims(name):
        if not items[name].get("to_order"):
            return {name: 1}
        found = defaultdict(float)
        for source in inputs[name]:
            for stocked, each in claims(source).items():
                found[stocked] += links[name, source] * each
        return found

    waits = {
        name: any(items[sold].get("backorder") and name in claims(sold) for sold in demand)
        for name in items
    }
    on_hand, on_order = {name: levels[name][0] for name in items}, dict.fromkeys(items, 0.0)
    owed, waiting = dict.fromkeys(links, 0.0), dict.fromkeys(links, 0.0)
    backlog = {name: defaultdict(float) for name in items}  # by the item that was sold
    due = defaultdict(float)
    missed, held = defaultdict(list), defaultdict(list)
    for period in range(len(next(iter(demand.values())))):
        for name in reversed(sources_first):
            rules, level = items[name], levels[name][period]
            owing = sum(owed[user, name] for user in users[name]) + sum(backlog[name].values())
            need = level - (on_hand[name] + on_order[name] - owing)
            if period % rules["review"] or need < max(rules.get("gap", 0) - ROUNDING, ROUNDING):
                continue
            order = max(need, rules.get("minimum", 0))
            if multiple := rules.get("multiple"):
                order = math.ceil(order / multiple - ROUNDING) * multiple
            on_order[name] += order
            for source in inputs[name]:
                owed[name, source] += order * links[name, source]
            if not inputs[name]:
                due[name, period + rules["lead"]] += order

        for name in sources_first:
            if inputs[name]:
                sets = min(waiting[name, source] / links[name, source] for source in inputs[name])
                for source in inputs[name]:
                    waiting[name, source] -= sets * links[name, source]
                due[name, period + items[name]["lead"]] += sets
            on_hand[name] += due[name, period]
            on_order[name] -= due[name, period]
            asked = sum(owed[user, name] for user in users[name])
            share = min(on_hand[name] / asked, 1) if asked else 0
            for user in users[name]:
                sent = share * owed[user, name]
                owed[user, name] -= sent
                waiting[user, name] += sent
                on_hand[name] -= sent

        unmet = {}
        for name in items:
            wanted = {sold: demand[sold][period] * claims(sold).get(name, 0) for sold in demand}
            for queue in (backlog[name], wanted):
                share = min(on_hand[name] / total, 1) if (total := sum(queue.values())) else 1
                on_hand[name] -= share * total
                for sold in queue:
                    queue[sold] *= 1 - share
            unmet[name] = wanted
            for sold in wanted if waits[name] else ():
                backlog[name][sold] += wanted[sold]
        set_aside = defaultdict(float)
        for sold in demand:
            parts = claims(sold)
            missed[sold].append(
                max((unmet[p][sold] / each for p, each in parts.items()), default=0)
            )
            unfinished = max((backlog[p][sold] / each for p, each in parts.items()), default=0)
            for part, each in parts.items() if items[sold].get("backorder") else ():
                set_aside[part] += unfinished * each - backlog[part][sold]
        for name in items:
            at_users = sum(waiting[user, name] for user in users[name])
            held[name].append(on_hand[name] + at_users + set_aside[name])
    return missed, held
