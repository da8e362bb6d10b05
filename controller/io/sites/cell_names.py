"""Ids for the map's cells. One that is made up never equals an id in the list, or another cell's."""

from controller.io.sites.rows import Row
from controller.io.tables.table import Table
from controller.model.inventory import MAX_ID_LENGTH

_ID_FIELDS = ("cell_id", "id", "eci", "site_id", "name")


class CellNames:
    def __init__(self, table: Table, rows: list[Row]) -> None:
        """`table` is the whole list, since the rows that were left out are real cells too."""
        self._cell_ids = {text for row in rows for text in (row.cell_id, row.identity.equipment_id)}
        self._listed = self._cell_ids.union(*map(table.texts, _ID_FIELDS))
        for site, cell in (("site_id", "cell_id"), ("enb_id", "local_cell_id")):
            self._listed.update(map("{}-{}".format, table.texts(site), table.texts(cell)))
        self._given: set[str] = set()

    def new(self, stem: str, suffix: str = "", *, is_own: bool = False) -> str:
        """`is_own` says that the list itself calls this cell by `stem`."""
        name = stem[: MAX_ID_LENGTH - len(suffix)].rstrip() + suffix
        copy = 1
        own_name = stem if is_own else None
        while name in self._given or (name in self._listed and name != own_name):
            copy += 1
            name = f"{stem[: MAX_ID_LENGTH - len(suffix) - 8]}{suffix}.{copy}"
        self._given.add(name)
        return name

    def of_site(self, sectors: list[list[Row]]) -> list[str]:
        """A sector's own id where it has just one; or else its site's, with the sector's number."""
        enb = str(min(row.eci or 0 for rows in sectors for row in rows) // 256)
        stems = [
            rows[0].site_id or (f"site{rows[0].number}" if rows[0].eci is None else enb) for rows in sectors
        ]
        numbers = [rows[0].sector_id[:16] or str(i) for i, rows in enumerate(sectors, 1)]
        mark = "-s" if self._listed.intersection(map("{}-{}".format, stems, numbers)) else "-"
        names = []
        for rows, stem, number in zip(sectors, stems, numbers, strict=True):
            first = rows[0]
            if first.cell_id and first.eci is None and len({row.cell_id for row in rows}) == 1:
                names.append(self.new(first.cell_id, is_own=True))
            elif first.cell_id and first.eci is None and not first.site_id:
                names.append(self.new(first.cell_id, "+"))
            elif len(sectors) == 1 and stem not in self._cell_ids:
                names.append(self.new(stem, is_own=bool(first.site_id)))
            else:
                names.append(self.new(stem, mark + number))
        return names
