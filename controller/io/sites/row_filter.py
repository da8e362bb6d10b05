"""Reading a list without the rows that cannot be used.

Units, numbering and the middle of the map are inferred from whole columns. So once a row is left out, the
list is read again without it, and that row has no say in how the others are read.
"""

from collections.abc import Callable
from typing import TypeVar

import numpy as np

from controller.errors import UserError
from controller.io.sites.notes import Notes
from controller.io.tables.table import RowError, Table, too_many
from controller.model.arrays import Bools

_Result = TypeVar("_Result")


class UnplannableError(RowError):
    """Rows that are no slips, but that no plan may touch. A good list may have any number of them."""


def leave_out(table: Table, unwanted: Bools, what: str) -> None:
    """Within `sift`. `what` ends a phrase like "3 rows ..."."""
    if unwanted.any():
        raise UnplannableError(f"{table.path} has only rows {what}", table.rows[unwanted].tolist(), what)


def sift(table: Table, read: Callable[[Table, Notes], _Result], notes: Notes) -> _Result:
    """What `read` makes of the rows that it accepts. Too many faulty rows refuse the list."""
    total = len(table)
    faulty = 0
    while True:
        attempt = Notes()
        try:
            result = read(table, attempt)
        except RowError as error:
            keep = ~np.isin(table.rows, error.rows)
            if not keep.any():
                raise
            if isinstance(error, UnplannableError):
                notes.on_rows(error.rows, f"{error.cause}: left out")
            else:
                faulty += len(error.rows)
                if too_many(np.arange(total) < faulty):
                    count = f"{faulty:,} of {total:,} rows are faulty: too many to leave out"
                    raise UserError(f"{error} ({count})") from None
                notes.warn_of_rows("faulty_rows", error.rows, f"left out as faulty: {error.cause}")
            table = table.only(keep)
        else:
            notes.add(attempt)
            return result
