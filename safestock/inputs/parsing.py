"""Each table on its own: which grid holds it, and whether its cells are sound."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
import pyarrow as pa

from safestock.inputs.calendars.week_numbers import WeekNumbers
from safestock.inputs.checks.bill import Bill, read_bill
from safestock.inputs.checks.entries import Entries, read_entries
from safestock.inputs.checks.items import Items, read_items
from safestock.inputs.checks.orders import read_orders
from safestock.inputs.findings import Findings, remedy
from safestock.inputs.formats.columnar import frame_grid
from safestock.inputs.formats.grid import HALF_WRITTEN, Grid
from safestock.inputs.layout.filler import without_filler
from safestock.inputs.layout.selection import mark_column, own_rows
from safestock.inputs.layout.sheet import Sheet, open_sheet
from safestock.inputs.layout.vocabulary import COLUMNS, DATED, TOTAL
from safestock.inputs.values.cells import as_text, matches
from safestock.settings import Settings
from safestock.settings.reading import TableMapping, TableName

# By the columns that tell them from a file that only has their name.
_NEWER = {"open_orders": ("due", "quantity"), "bom": ("parent", "level")}
_PAIR: dict[TableName, TableName] = {"consumption": "forecast", "forecast": "consumption"}


def parse_tables(
    grids: Mapping[TableName, Grid | None], settings: Settings, findings: Findings, files: bool
) -> tuple[Items | None, dict[TableName, Entries], Bill | None]:
    """The items, the dated tables that have rows and no problems, and the bill of materials."""
    sheets: dict[TableName, Sheet] = {}
    for name in COLUMNS:
        if (grid := grids.get(name)) is not None:
            with findings.collecting():
                if not (files and _holds_something_else(grid, name, settings, findings)):
                    sheets[name] = _open(grid, name, settings.mapping(name), findings)
    given = set(grids)
    for name, other in _PAIR.items():
        if name not in given and other in sheets:
            own = settings.mapping(name)
            if not own.absent and (own.where or mark_column(sheets[other]) is not None):
                given.add(name)
                mapping = _shared_mapping(sheets[other].mapping, own)
                with findings.collecting():
                    sheets[name] = _open(sheets[other].grid, name, mapping, findings)
    _require_tables(given, settings, findings, files)

    entries: dict[TableName, Entries] = {}
    week_numbers = WeekNumbers(settings.fiscal_years, findings)
    located = "items" not in sheets or sheets["items"].has("location")
    for name in filter(sheets.__contains__, DATED):
        with findings.collecting():
            sheet = sheets[name]
            shared = any(_is_beside(sheet, other) for other in sheets.values())
            sheet = own_rows(sheet, findings)
            if name == "open_orders":
                table = read_orders(sheet, located, findings)
            else:
                table = read_entries(sheet, shared, located, week_numbers, findings)
            if table is not None and len(table):
                entries[name] = table
            elif table is not None and (name == "consumption" or (name == "forecast" and files)):
                findings.problems.append(f"{sheet.name} has no rows of {name}. {HALF_WRITTEN}")

    items = None
    with findings.collecting():
        if "items" not in given and settings.mapping("items").defaults and "consumption" in entries:
            sheets["items"] = _items_named_in(entries, settings.mapping("items"), findings)
        if "items" in sheets:
            sheet, passed = _item_rows(own_rows(sheets["items"], findings), sheets)
            items = read_items(sheet, settings.targets, passed, findings)
    bill = None
    with findings.collecting():
        if "bom" in sheets and len(sheets["bom"]):
            bill = read_bill(own_rows(sheets["bom"], findings), findings)
        elif "bom" in sheets and files:
            findings.problems.append(
                f"{sheets['bom'].name} has no rows. {HALF_WRITTEN} If there is none, remove it."
            )
    return items, entries, bill


def _open(grid: Grid, name: TableName, mapping: TableMapping, findings: Findings) -> Sheet:
    return without_filler(open_sheet(grid, name, mapping, findings), findings)


def _holds_something_else(
    grid: Grid, name: TableName, settings: Settings, findings: Findings
) -> bool:
    """A file may have had the name of one of the newer tables before that meant anything."""
    if name not in _NEWER or name in settings.tables:
        return False
    sheet = open_sheet(grid, name, settings.mapping(name), Findings())
    if sheet.assigned.keys() & _NEWER[name]:
        return False
    findings.notes.append(
        f"Not read: {grid.name} has none of the columns {', '.join(_NEWER[name])}. If it is "
        f"{name}, set {remedy(name, 'columns')}."
    )
    return True


def _shared_mapping(other: TableMapping, own: TableMapping) -> TableMapping:
    """For a table in the other's file: its layout, but not which of its movements count."""
    where = {name: values for name, values in other.where.items() if name not in other.leave_out}
    layout = {"where": where, "leave_out": {}, "subtract": {}}
    return other.model_copy(update=layout | own.model_dump(exclude_defaults=True))


def _is_beside(sheet: Sheet, other: Sheet) -> bool:
    """Whether two tables share their rows, each with its own column of quantities."""
    quantities = sheet.assigned.get("quantity"), other.assigned.get("quantity")
    return sheet.grid is other.grid and all(quantities) and quantities[0] != quantities[1]


def _require_tables(
    given: set[TableName], settings: Settings, findings: Findings, files: bool
) -> None:
    otherwise: dict[TableName, str] = {
        "items": f"set {remedy('items', 'defaults = {lead_time_weeks = ..., unit_cost = ...}')}",
        "consumption": "",
        "forecast": f"set {remedy('forecast', 'absent = true')}",
    }
    excused = {
        "items": settings.mapping("items").defaults,
        "forecast": not files or settings.mapping("forecast").absent,
    }
    for name, remedy_if_none in otherwise.items():
        if name not in given and not excused.get(name):
            how = f" Add {name}.csv or a sheet of that name, or set {remedy(name, 'file')}."
            how += f" If you have none, {remedy_if_none}." if remedy_if_none else ""
            findings.problems.append(f"There is no {name} table.{how if files else ''}")


def _items_named_in(
    entries: dict[TableName, Entries], mapping: TableMapping, findings: Findings
) -> Sheet:
    """An items table of nothing but the keys in consumption and forecast."""
    codes = entries["consumption"].codes
    if "forecast" in entries and list(entries["forecast"].codes) == list(codes):
        codes = pd.concat([codes, entries["forecast"].codes]).drop_duplicates()
    grid = frame_grid("items", codes[~matches(pa.array(codes["item"]), TOTAL)])
    grid = Grid("items", "made from the codes in the other tables", grid.columns, grid.names)
    return open_sheet(grid, "items", TableMapping(defaults=mapping.defaults), findings)


def _item_rows(sheet: Sheet, sheets: dict[TableName, Sheet]) -> tuple[Sheet, list[int]]:
    """The items' rows and the columns to pass through, where demand is in the same file."""
    passed = sheet.others()
    beside = [
        other for other in sheets.values() if other.grid is sheet.grid and other.table != "items"
    ]
    if not beside:
        return sheet, passed
    if all(other.weeks for other in beside) and len(beside) == 1:
        return sheet, [at for at in passed if at not in beside[0].weeks]
    # An item's attributes are repeated on each of its rows, and must agree.
    ours = sorted({at for positions in sheet.assigned.values() for at in positions})
    if not ours:
        return sheet, []
    names = [str(at) for at in ours]
    columns = [*(as_text(sheet.columns[at]) for at in ours), np.arange(len(sheet))]
    firsts = pa.table(columns, [*names, "row"]).group_by(names).aggregate([("row", "min")])
    keep = np.zeros(len(sheet), bool)
    keep[firsts["row_min"].to_numpy()] = True
    return sheet.only(keep), []
