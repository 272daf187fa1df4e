"""Results in a few small tables of text, for the terminal and for Prefect's artifacts alike."""

from typing import NamedTuple

import pandas as pd

from safestock.flags import NOT_URGENT
from safestock.planning.stock_today import RISK_TO_ACT_ON
from safestock.tables import key_columns

LISTED_ITEMS = 20


class TextTable(NamedTuple):
    header: list[str]
    rows: list[list[str]]
    left: int = 1  # columns of text; the others are figures


def by_class(classes: pd.DataFrame) -> TextTable:
    money = ["safety_stock_value", "on_hand_value"]
    rows = [
        [
            each["class"],
            f"{each['items']:,}",
            *(percent(each[name]) for name in ("target", "service", "fill_rate")),
            *(f"{each[name]:,.0f}" for name in money),
        ]
        for each in classes.to_dict("records")
    ]
    totals = (f"{classes[name].sum():,.0f}" for name in money)
    header = ["Class", "Items", "Target", "Service", "Fill rate", "Safety stock", "Stock on hand"]
    return TextTable(header, [*rows, ["All", f"{classes['items'].sum():,}", "", "", "", *totals]])


def changed(recommendations: pd.DataFrame) -> pd.DataFrame:
    """The items whose safety stock moved, with the move's `value`."""
    move = recommendations["safety_stock"] - recommendations["previous_safety_stock"]
    return recommendations.assign(value=move * recommendations["unit_cost"])[move.abs() > 0]


def largest_changes(changes: pd.DataFrame) -> TextTable:
    largest = changes.loc[changes["value"].abs().nlargest(LISTED_ITEMS).index]
    rows = [
        [
            *(each[name] for name in [*key_columns(changes), "class"]),
            *(f"{each[name]:,.10g}" for name in ("previous_safety_stock", "safety_stock")),
            f"{each['value']:+,.0f}",
        ]
        for each in largest.to_dict("records")
    ]
    named = _named(changes)
    return TextTable([*named, "Before", "Now", "Change in value"], rows, len(named))


def flagged(recommendations: pd.DataFrame) -> pd.DataFrame:
    return recommendations[recommendations["flags"] != ""]


def dearest_flagged(items: pd.DataFrame) -> TextTable:
    """Those with a flag that needs a decision come first."""
    urgent = items["flags"].map(lambda text: int(not NOT_URGENT.issuperset(text.split(";"))))
    listed = items.assign(urgent=urgent).nlargest(LISTED_ITEMS, ["urgent", "safety_stock_value"])
    rows = [
        [
            *(each[name] for name in [*key_columns(items), "class"]),
            each["flags"].replace(";", ", "),
            f"{each['safety_stock_value']:,.0f}",
        ]
        for each in listed.to_dict("records")
    ]
    named = _named(items)
    return TextTable([*named, "Flags", "Safety stock value"], rows, len(named) + 1)


def largest_actions(actions: pd.DataFrame) -> TextTable:
    """From the rows of one action in `to_act_on`."""
    rows = [
        [
            *(each[name] for name in [*key_columns(actions), "class"]),
            *(f"{each[name]:,.10g}" for name in ("on_hand", "on_order", "order_now")),
            f"{each['shortage_risk']:.0%}",
            f"{each['shortage_date']:%Y-%m-%d}" if each["shortage_risk"] >= RISK_TO_ACT_ON else "",
            f"{each['value']:,.0f}",
        ]
        for each in actions[: LISTED_ITEMS // 2].to_dict("records")
    ]
    named, figures = _named(actions), ["On hand", "On order", "Order now", "Risk", "Runs out about"]
    return TextTable([*named, *figures, "Value"], rows, len(named))


def promised_and_delivered(track_record: pd.DataFrame) -> TextTable:
    rows = [
        [each["class"], f"{each['plans']:,}", f"{each['promised']:.1%}", f"{each['delivered']:.1%}"]
        for each in track_record.to_dict("records")
    ]
    return TextTable(["Class", "Plans scored", "Promised", "Delivered"], rows)


def parted(track_record: pd.DataFrame) -> tuple[str, ...]:
    """A warning for each class whose published plans did not deliver what they promised."""
    return tuple(
        f"Class {each['class']}: published plans promised {each['promised']:.1%} and would have "
        f"delivered {each['delivered']:.1%} on the consumption since. "
        "Compare the methods with safestock backtest."
        for each in track_record.to_dict("records")
        if each["parted"]
    )


def replayed(summary: pd.DataFrame) -> TextTable:
    rows = [
        [
            each["class"],
            each["method"],
            *(percent(each[name]) for name in ("promised", "delivered")),
            f"{percent(each['low'])} to {percent(each['high'])}",
            percent(each["fill_rate"]),
            f"{each['stock_value']:,.0f}",
        ]
        for each in summary.sort_values("class", kind="stable").to_dict("records")
    ]
    shares = ["Promised", "Delivered", "95% interval", "Fill rate"]
    return TextTable(["Class", "Method", *shares, "Stock on hand"], rows, 2)


def at_equal_service(comparison: pd.DataFrame) -> TextTable:
    methods, rows = comparison["method"].unique().tolist(), []
    for (name, service), line in comparison.groupby(["class", "service"]):
        stock = {
            method: "not reached" if pd.isna(value) else f"{value:,.0f}"
            for method, value in zip(line["method"], line["stock_value"], strict=True)
        }
        rows.append([name, percent(service), *(stock.get(method, "") for method in methods)])
    return TextTable(["Class", "Delivered", *methods], rows)


def percent(share: float) -> str:
    return "–" if pd.isna(share) else f"{share:.1%}"


def _named(frame: pd.DataFrame) -> list[str]:
    return [name.capitalize() for name in [*key_columns(frame), "class"]]
