import datetime

import numpy as np
import pytest

import safestock
from tests.planning.cases import (
    METHODS,
    PAPER_METHODS,
    assortment,
    frames,
    item,
    lumpy,
    plan,
    plan_frames,
    rows,
    steady,
)

RECOMMENDATIONS = """item class as_of method safety_stock expected_demand order_up_to
safety_stock_value cycle_service period_service fill_rate mean_on_hand weight lead_time_weeks
review_period_weeks unit_cost previous_safety_stock order_policy when_short reorder_point
dependent_demand flags"""
CLASSES = """class items target service fill_rate safety_stock_value on_hand_value target_met
optimality_gap"""


@pytest.mark.parametrize("method", METHODS)
def test_tables_have_the_promised_columns_and_the_plan_is_in_the_grid(method):
    result = plan(assortment(5), method)
    table = result.recommendations
    assert list(table) == RECOMMENDATIONS.split()
    assert list(result.classes)[:9] == CLASSES.split()
    assert (table["as_of"] == datetime.date(2025, 1, 6)).all() and (table["method"] == method).all()
    assert table["previous_safety_stock"].isna().all()
    assert result.diagnostics["item"].tolist() == table["item"].tolist()
    shared = ["item", "safety_stock", "order_up_to", "cycle_service", "fill_rate", "mean_on_hand"]
    assert len(table[shared].merge(result.grid[shared].drop_duplicates())) == 5


@pytest.mark.parametrize("method", METHODS)
def test_other_columns_pass_through_with_their_item(method):
    tables = frames(assortment(5))
    extra = {f"note {number}": tables["items"]["item"] + str(number) for number in range(3)}
    extra |= {"description": "=" + tables["items"]["item"], "current_safety_stock": np.arange(5.0)}
    tables["items"] = tables["items"].assign(**extra)[::-1]
    table = plan_frames(tables, method).recommendations
    for name, values in extra.items():
        assert table[name].tolist() == list(values)


@pytest.mark.parametrize("method", METHODS)
def test_column_named_like_an_output_is_kept_under_another_name(method):
    names = ["weight", "input_weight", "flags", "method", "order_up_to", "row", "level", "service"]
    table = rows(plan(assortment(3, **{name: f"my {name}" for name in names}), method))
    plain = rows(plan(assortment(3), method))
    assert table[plain.columns].equals(plain)
    assert table.drop(columns=plain.columns).iloc[0].to_dict() == {
        "input_input_weight": "my weight",
        "input_weight": "my input_weight",
        "input_flags": "my flags",
        "input_method": "my method",
        "input_order_up_to": "my order_up_to",
        "row": "my row",
        "level": "my level",
        "service": "my service",
    }


@pytest.mark.parametrize("method", METHODS)
def test_billions_stay_whole(method):
    table = rows(plan({str(seed): item(lumpy(3e10, seed=seed)) for seed in range(40)}, method))
    assert (table["order_up_to"] % 1 == 0).all()


@pytest.mark.parametrize("method", METHODS)
def test_class_without_a_target_is_an_error_until_it_is_given_one(method):
    items = assortment(2, **{"class": "Spares"})
    with pytest.raises(safestock.InputError, match="Spares"):
        plan(items, method)
    assert plan(items, method, targets={"Spares": 0.8}).classes["target"].tolist() == [0.8]


@pytest.mark.parametrize("method", PAPER_METHODS)
@pytest.mark.parametrize(("lead", "review"), [(2, 1), (18, 4)])
def test_stock_freed_by_a_better_forecast_is_what_smaller_errors_free(method, lead, review):
    history = steady(50) * 1.01  # in fractions, so that rounding hides nothing
    shrunk = history.mean() + 0.8 * (history - history.mean())
    settings = {"review_period_weeks": review, "forecast_error_cut": 0.2}
    now, better = (
        plan({"X": item(each, lead_time_weeks=lead)}, method, **settings).classes.iloc[0]
        for each in (history, shrunk)
    )
    assert better["service"] == pytest.approx(now["service"], abs=0.002)
    freed = now["on_hand_value"] - better["on_hand_value"]
    assert now["freed_by_better_forecast"] == pytest.approx(freed, rel=0.05)
