"""What the columns of a table are, by their headings or by `--column`; and so, which kind of table it is."""

import re
from collections.abc import Mapping, Sequence

from controller.errors import UserError
from controller.io.measurements.counter_names import is_heading
from controller.io.measurements.counter_units import QUANTITIES, split_unit
from controller.io.tables.header import fold
from controller.text import did_you_mean, shown

NEIGHBOURS = ("", *map(str, range(1, 13)))

_UNIT = re.compile(r"(?i)min(ute)?s?|s(ec(ond)?s?)?|h(our)?s?|分钟|秒|deg(ree)?s?|°|m|dbm")
_TIME = "time timestamp date_time datetime_id 时间"
_SHARED = {
    "date": "date day date_id 日期",
    "hour": "hour hour_id 小时",
    "minute": "minute min_id",
    "enb": "enb_id enb enodeb_id enodeb MR.eNBId lnbts_id 基站号",
    "carrier": "carrier_id",
}
# Each field's headings, best first.
COUNTER_FIELDS = {
    name: headings.split()
    for name, headings in {
        "time": f"start_time begin_time period_start_time result_time collect_time 开始时间 {_TIME}",
        "end_time": "end_time period_end_time stop_time 结束时间",
        "duration": "duration_s period_s granularity_period granularity query_granularity period_duration "
        "duration period interval 周期 粒度",
        "id": "equipment_id eci measObjLdn object object_name ldn dn distname moid",
        "cell_name": "cell_name lncel_name eutrancellfdd eutrancelltdd eutran_cell_name eutran_fdd_cell_name "
        "eutran_tdd_cell_name 小区名称 小区名 小区",
        "cell": "local_cell_id cell_id cell lncel_id lcr_id 本地小区标识 小区标识",
        "site": "enodeb_name enb_name site_name site lnbts_name mecontext managed_element erbs ne_name "
        "基站名称",
        "radio": "radio_id radio rru rru_id rru_name field_replaceable_unit",
        "qci": "qci",
        "suspect": "suspect reliability",
        **_SHARED,
    }.items()
}
REPORT_FIELDS = {
    name: headings.split()
    for name, headings in {
        "report": "report_id report sample_id point_id grid_id tile_id",
        "ue": "ue_id ue MmeUeS1apId MR.MmeUeS1apId",
        "time": f"{_TIME} MR.TimeStamp",
        "x_m": "x_m",
        "y_m": "y_m",
        "latitude": "latitude lat grid_lat",
        "longitude": "longitude lon lng grid_lon",
        "id": "equipment_id eci MR.objectId objectId cell_id cell cid",
        "cell_name": "cell_name",
        "rat": "rat technology network_mode network_tech network_type",
        "event": "event_type MR.EventType",
        **_SHARED,
    }.items()
}
_SERVING = ("", "serving", "servingcell", "sc", "ltesc", "mr.ltesc")
_NEIGHBOUR = ("nc", "n", "neighbour", "neighbor", "neighbourcell", "neighborcell", "nbr", "ltenc", "mr.ltenc")
_FACTS = {"rsrp": ("rsrp", "rsrp_dbm"), "earfcn": ("earfcn", "dl_earfcn"), "pci": ("pci", "identity")}
for _fact, _words in _FACTS.items():
    REPORT_FIELDS[_fact] = [prefix + word for prefix in _SERVING for word in _words]
    for _n in NEIGHBOURS:
        _forms = (_n + "{}", "{}" + _n, "{}n" + _n)
        REPORT_FIELDS[f"n{_n}_{_fact}"] = [
            p + f.format(w) for p in _NEIGHBOUR for f in _forms for w in _words
        ]
REPORT_FIELDS["rsrp"] += ["rsrp_avg", "avg_rsrp", "rsrp_mean", "mean_rsrp"]
REPORT_FIELDS["earfcn"] += ["freq"]
REPORT_FIELDS["pci"] += ["cid"]  # which some tools use for a cell's id, and others for its PCI


def chosen_columns(given: Sequence[str]) -> dict[str, str]:
    """By field, from texts like FIELD=HEADING. With no heading, the field is not read."""
    known = [*QUANTITIES, *COUNTER_FIELDS, *REPORT_FIELDS]
    chosen = {}
    for text in given:
        field, equals, heading = (part.strip() for part in text.partition("="))
        if not equals:
            raise UserError(f"--column {shown(text)} is not like 'ues=Connected users'")
        if field not in known:
            way_out = did_you_mean(field, known) or f"; some are {', '.join(QUANTITIES)}, time, cell and rsrp"
            raise UserError(f"--column: no field is called {shown(field)}{way_out}")
        chosen[field] = heading
    return chosen


class TableFields:
    def __init__(self, usual: Mapping[str, Sequence[str]], chosen: Mapping[str, str]) -> None:
        self._chosen = chosen
        self._usual = {field: [*map(fold, headings)] for field, headings in usual.items()}
        self._all = {heading for headings in self._usual.values() for heading in headings}

    def knows(self, heading: str) -> bool:
        return self._is_chosen(heading) or not self._all.isdisjoint(_spellings(heading))

    def places(self, headings: Sequence[str]) -> dict[str, int]:
        """Of the fields found. Of two columns with one heading, the last is taken."""
        free = {
            spelling: place
            for place, heading in enumerate(headings)
            if not self._is_chosen(heading)
            for spelling in _spellings(heading)
        }
        found = {}
        for field, usual in self._usual.items():
            matches = [free[heading] for heading in usual if heading in free]
            if wanted := self._chosen.get(field):
                matches = [i for i, heading in enumerate(headings) if is_heading(wanted, heading)] or matches
            if matches and wanted != "":
                found[field] = matches[0]
        return found

    def _is_chosen(self, heading: str) -> bool:
        return any(wanted and is_heading(wanted, heading) for wanted in self._chosen.values())


def _spellings(heading: str) -> set[str]:
    """As it is, and without its unit."""
    name, beside = split_unit(heading)
    return {fold(heading), fold(name)} if all(map(_UNIT.fullmatch, beside)) else {fold(heading)}
