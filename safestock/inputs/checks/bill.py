"""The bill of materials on its own: flat, or indented with a level column."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from safestock.arrays import IntArray
from safestock.inputs.checks.units import Units, read_units
from safestock.inputs.findings import SHOWN, Findings, counted, quoted, remedy
from safestock.inputs.layout.sheet import Sheet, missing_column
from safestock.inputs.values.cells import Column, labels, narrowed
from safestock.inputs.values.numbers import read_numbers

_VERSIONS = (
    "alternative alternativebom altbom stlal version bomversion revision bomrevision bomid bomno "
    "bomusage stlan validfrom"
)


@dataclass(frozen=True)
class Bill:
    """`lines` has parent, component, location (may be empty), quantity and `at`, its row's number.

    An indented bill lists a parent once for every place where it is used, each a `listing`.
    """

    source: str
    lines: pd.DataFrame
    units: Units | None


def read_bill(sheet: Sheet, findings: Findings) -> Bill | None:
    """None if the table has problems."""
    if not (sheet.has("parent") or sheet.has("level")):
        findings.problems.append(f"{missing_column(sheet, 'parent')} Or give a column of levels.")
        return None
    if not (sheet.assigned.get("component") and sheet.has("quantity")):
        return None
    before = len(findings.problems)
    columns = {
        name: sheet.column(name, findings)
        for name in ("parent", "component", "location", "level", "quantity", "base_quantity")
        if sheet.has(name)
    }
    lines = pd.DataFrame(
        {
            name: _texts(columns[name]) if name in columns else ""
            for name in ("parent", "component", "location")
        }
    ).assign(listing=-1, at=[sheet.row_number(at) for at in range(len(sheet))])
    # A parent is often written once, on the first of its rows.
    continued = lines["parent"].eq("") & ("parent" in columns)
    if "level" in columns:
        continued &= _depths(columns["level"]) != 0
    lines["parent"] = lines["parent"].mask(continued).ffill().fillna("")
    lines["location"] = (
        lines["location"].mask(continued & lines["location"].eq("")).ffill().fillna("")
    )
    is_line = np.ones(len(lines), bool)
    if "level" in columns:
        lines, is_line = _unindented(lines, columns["level"], "parent" in columns, findings)

    figures = {name: each for name, each in columns.items() if name.endswith("quantity")}
    numbers = read_numbers(figures, sheet.mapping.decimal, sheet.point_is_usual, findings)
    no_component, no_quantity = lines["component"].eq("").to_numpy(), numbers["quantity"].empty
    is_line &= ~(no_component & no_quantity)  # a heading that only names the parent
    findings.refuse(columns["component"], no_component & is_line, "is empty. Give the component.")
    if "parent" in columns:
        no_parent = lines["parent"].eq("").to_numpy() & is_line
        findings.refuse(columns["parent"], no_parent, "is empty. Give the parent.")
    for name, column in figures.items():
        bad = is_line & ((numbers[name].values <= 0) | (no_quantity & (name == "quantity")))
        for at in np.flatnonzero(bad)[:SHOWN].tolist():
            findings.problems.append(
                f"{column.place(at)}: the {name} of {link_name(lines.iloc[at])} is "
                f"{column.text_at(at) or 'empty'}. Give one above 0, or remove the row."
            )
        if bad.sum() > SHOWN:
            findings.problems.append(
                f"{sheet.name}: {counted(bad.sum() - SHOWN, 'more row')} like that."
            )
    per = numbers["base_quantity"].values if "base_quantity" in numbers else np.ones(len(lines))
    lines["quantity"] = numbers["quantity"].values / np.where(per > 0, per, 1)
    _refuse_repeats(sheet, lines, is_line, findings)
    if len(findings.problems) > before:
        return None
    findings.read("bom", counted(int(is_line.sum()), "row"))
    units = read_units(sheet, findings)
    return Bill(sheet.name, lines[is_line], units and Units(units.names, units.index[is_line]))


def link_name(line: pd.Series) -> str:
    return f"{quoted(line['parent'])} > {quoted(line['component'])}"


def _texts(column: Column) -> pd.Series:
    values, index = labels(column.cells)
    return values.take(index).to_pandas()


def _depths(column: Column) -> pd.Series:
    """From 2, "..2", "Level 2" or an outline number such as 1.4. NaN for anything else."""
    values, index = labels(column.cells)
    texts = narrowed(values).to_pandas().astype(str)
    plain = texts.str.extract(r"^[^\d-]*(\d{1,3})(?:[.,]0+)?\W*$")[0].astype(float)
    outline = texts.str.fullmatch(r"\d+(\.\d+)*")
    if (outline & plain.isna()).any():
        plain = (texts.str.count(r"\.") + (texts != "0")).where(outline)
    return plain.take(index).reset_index(drop=True)


def _unindented(
    lines: pd.DataFrame, level: Column, has_parents: bool, findings: Findings
) -> tuple[pd.DataFrame, np.ndarray]:
    """The lines with their parents, and which rows are lines rather than products at the top."""
    depth = _depths(level)
    above = _rows_above(depth.fillna(0).to_numpy(int))
    nested, by_level = above >= 0, lines["component"].to_numpy()[above]
    skips = nested & (depth.to_numpy() > depth.to_numpy()[above] + 1)
    if has_parents:
        # They say it all, unless they only repeat the product that the whole list is for.
        parent = lines["parent"].to_numpy()
        is_line = ~((depth == 0) & ((parent == "") | (parent == lines["component"]))).to_numpy()
        moves_on = (parent != parent[above]) & is_line[above] & nested
        if depth.isna().any() or skips.any() or moves_on.any():
            indented = nested & (parent == by_level)
            return lines.assign(listing=np.where(indented, above, -1)), is_line
    else:
        findings.refuse(level, depth.isna().to_numpy(), "is no level. Write 0, 1, 2 and so on.")
        findings.refuse(level, skips, "skips a level. Add the row between, or correct it.")
        orphans = ~nested & (depth > depth.min()).to_numpy()
        findings.refuse(level, orphans, "has no row above it to be a part of. Add the product.")
        is_line = nested
    findings.read("bom", "indented by level, with quantities for one of the row above")
    parents = lines["parent"].mask(nested, by_level)
    return lines.assign(parent=parents, listing=above), is_line


def _rows_above(depth: IntArray) -> IntArray:
    """For each row, the nearest one above it with a lower level, or -1."""
    found, open_rows = np.full(len(depth), -1), list[int]()
    for row, own in enumerate(depth.tolist()):
        while open_rows and depth[open_rows[-1]] >= own:
            open_rows.pop()
        found[row] = open_rows[-1] if open_rows else -1
        open_rows.append(row)
    return found


def _refuse_repeats(
    sheet: Sheet, lines: pd.DataFrame, is_line: np.ndarray, findings: Findings
) -> None:
    """Two bills for one parent, or a row that was exported twice, would be added up."""
    if (at := sheet.spare_named(_VERSIONS)) is not None:
        versions = _texts(sheet.at(at))[is_line].replace("", None)
        several = versions.groupby([lines["parent"], lines["location"]]).transform("nunique") > 1
        if several.any():
            findings.problems.append(
                f"{sheet.name}: {quoted(lines['parent'][several.idxmax()])} has several values "
                f"under {quoted(sheet.header.name(at))}. Choose one with {remedy('bom', 'where')}, "
                "or if they are all one bill, add the column to ignore_columns there."
            )
    others = {f"other {at}": _texts(sheet.at(at)) for at in sheet.others()}
    whole = lines.drop(columns="at").assign(**others)[is_line]
    for at in whole.index[whole.duplicated()][:SHOWN]:
        first = (whole == whole.loc[at]).all(axis=1).idxmax()
        findings.problems.append(
            f"{sheet.name}, row {lines['at'][at]}: {link_name(lines.loc[at])} repeats row "
            f"{lines['at'][first]}. Keep one row, with the whole quantity."
        )
