"""Which rows of a list count: one operator's LTE cells on air, in one area, that have a position."""

import re
import shlex
from collections import Counter
from collections.abc import Mapping

import numpy as np

from controller.errors import UserError
from controller.io.sites.columns import POSITION
from controller.io.sites.geography import Box
from controller.io.sites.notes import Notes
from controller.io.sites.row_filter import sift
from controller.io.sites.states import keep_on_air
from controller.io.sites.technologies import keep_lte, of_other_radios
from controller.io.tables.degrees import read_degrees
from controller.io.tables.header import fold
from controller.io.tables.numerals import readings
from controller.io.tables.table import Table, too_many
from controller.model.arrays import Bools, Floats
from controller.text import shown

MAX_KEPT_ROWS = 60_000

_PLACEHOLDER = re.compile(r"\D*|#.*|-?9{3,}(?:[.,][09]*)?|2147483647(?:\.0)?")
_TOTAL = re.compile(r"(?:grand|sub)?(?:totals?|sum|summe|gesamt|合计|总计|итого)")


def select(table: Table, only: Mapping[str, str], box: Box | None, notes: Notes) -> Table:
    for heading, value in only.items():
        keep = np.array([text.casefold() == value.casefold() for text in table.texts(f"--only {heading}")])
        table = _kept(table, keep, f"without {shown(value)} under {heading}", notes)
    table = _plannable(table, only, notes)
    if "latitude" in table:
        table = with_positions(table, notes)
    elif box:
        raise UserError(f"{table.path} has no positions, so --bbox does not apply")
    if box:
        table = _kept(table, box.holds(*read_degrees(table)), "outside --bbox WEST,SOUTH,EAST,NORTH", notes)
    table = sift(table, _of_one_operator, notes)
    if len(table) > MAX_KEPT_ROWS:
        raise UserError(
            f"{table.path}: {len(table):,} rows are past the limit of {MAX_KEPT_ROWS:,}; crop with --bbox"
        )
    return table


def _kept(table: Table, keep: Bools, others: str, notes: Notes) -> Table:
    if not keep.any():
        raise UserError(f"{table.path} has only rows {others}")
    notes.about(int((~keep).sum()), "row", f"{others}: left out")
    return table if keep.all() else table.only(keep)


def _plannable(table: Table, only: Mapping[str, str], notes: Notes) -> Table:
    """Rows of LTE that are on air. Choosing rows by a column vouches for a value that we do not know."""
    chosen = {table.columns[f"--only {heading}"].heading for heading in only}
    vouched = {field for field, column in table.columns.items() if column.heading in chosen}
    is_mixed = bool(of_other_radios(table).any())

    def read(table: Table, _: Notes) -> Table:
        keep_lte(table, is_vouched="radio" in vouched, is_mixed=is_mixed)
        keep_on_air(table, vouched)
        return table

    return sift(table, read, notes)


def _of_one_operator(table: Table, _: Notes) -> Table:
    for field in ("mcc", "mnc"):
        _refuse_others(table, field, np.nan_to_num(table.numbers(field, 0, 999, blank=True), nan=-1).tolist())
    _refuse_others(table, "operator", [fold(text) or None for text in table.texts("operator")])
    return table


def _refuse_others(table: Table, field: str, operators: list[object]) -> None:
    if len(rows := Counter(each for each in operators if each is not None)) > 1:
        usual = rows.most_common(1)[0][0]
        i = operators.index(usual)
        choice = shlex.quote(f"{table.columns[field].heading}={table.texts(field)[i]}")
        cause = f"is another operator than in row {table.rows[i]}; keep one, as with --only {choice}"
        table.refuse(np.array([each != usual for each in operators]), field, cause)


def _on_the_globe(table: Table, _: Notes) -> Table:
    read_degrees(table)
    return table


def with_positions(table: Table, notes: Notes, whose: str = "") -> Table:
    """Without the rows that have a placeholder for a position, or none, or that sum up the others."""

    def matching(field: str, pattern: re.Pattern[str]) -> Bools:
        column = table.columns[field]
        return np.array([bool(pattern.fullmatch(text.casefold())) for text in column.texts])[column.codes]

    def magnitudes(field: str) -> Floats:
        column = table.columns[field]
        return np.array([min(map(abs, readings(t).values()), default=1.0) for t in column.texts])[
            column.codes
        ]

    latitude, longitude = map(magnitudes, POSITION)
    absent = {field: matching(field, _PLACEHOLDER) for field in POSITION}
    at_origin = (latitude == 0) & (longitude == 0)
    is_total = np.any([matching(field, _TOTAL) for field in table.columns], axis=0)
    is_total &= (latitude > 90) | (longitude > 180)
    wrong = absent["latitude"] | absent["longitude"] | at_origin | is_total
    if too_many(wrong):
        others = f" ({wrong.sum():,} of {len(table):,} rows have no position: too many to leave out)"
        cause = "is empty, a placeholder or a total, not a position"
        raise table.error(int(wrong.argmax()), f"its latitude or longitude {cause}{others}")
    notes.on_rows(table.rows[wrong], f"{whose}without a position, or with a placeholder or a total: left out")
    return sift(table.only(~wrong) if wrong.any() else table, _on_the_globe, notes)
