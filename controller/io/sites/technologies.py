"""The words by which lists tell LTE from other radios and services."""

import re

from controller.io.sites.row_filter import leave_out
from controller.io.tables.headings import fold
from controller.io.tables.table import Table
from controller.model.arrays import Bools
from controller.text import shown

_LTE = re.compile(r"lte|4g|eutra|^l[0-9]{2}|^l$")
_OTHER_RADIO = re.compile(
    r"gsm|gprs|edge|dcs|umts|hs[du]?pa|cdma|evdo|wimax|wifi|tetra|sub6|mmwave|^cd2|^nr|nr$|^[235]g"
    r"|^[gu][0-9]{3}|^n[0-9]|microwave|微波|^(?:mw|fh|ptp|fm|dab|dvbt2?|tv|pmr)$"
)
_NAME = re.compile(
    r"(?:(?:[tf]dd?)?(?:lte|[2-5]g|gsm|umts|w?cdma|scdma|nr|nbiot)(?:[tf]dd)?(?:[bn]?[0-9]{1,4})?)+"
    r"|[lug](?:[789]00|850|1[89]00|2[136]00)"
)


def names_technology(text: str) -> bool:
    """Beyond doubt, whatever column it stands in."""
    return bool(_NAME.fullmatch(fold(text)))


def says_lte(table: Table) -> Bools:
    return table.each("radio", lambda text: bool(_LTE.search(fold(text))))


def names_another_too(text: str) -> bool:
    """As in `LTE/NR` or `GSM+LTE`."""
    return any(map(_is_other, re.split("[/+,&]", text)))


def _is_other(text: str) -> bool:
    word = fold(text)
    return "nbiot" in word or bool(_OTHER_RADIO.search(word) and not _LTE.search(word))


def keep_lte(table: Table, *, is_vouched: bool, is_mixed: bool) -> None:
    """A technology may come with its band, as in `UMTS 2100`, and may stand in the band's column.

    `is_vouched` says that the user chose the rows by their technology. In a list that `is_mixed`, a blank
    could be anything.
    """
    leave_out(table, of_other_radios(table), "of other radios than LTE")
    if "radio" not in table or is_vouched:
        return
    harmless = ("fdd", "tdd") if is_mixed else ("fdd", "tdd", "")
    unknown = ~(says_lte(table) | table.each("radio", lambda text: fold(text) in harmless))
    example = shown(table.columns["radio"].text(unknown.argmax()))
    leave_out(
        table, unknown, f"of an unknown technology, such as {example} (--column radio= takes all as LTE)"
    )


def of_other_radios(table: Table) -> Bools:
    found: Bools = table.each("radio", _is_other) | table.each("band", _is_other)
    return found
