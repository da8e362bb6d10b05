"""What the columns of a table are, by their headings or by `--column`; and so, which kind of table it is."""

from collections.abc import Mapping, Sequence

from controller.errors import UserError
from controller.io.measurements.counter_units import EXTRA, QUANTITIES
from controller.io.tables.headings import Fields, Words, is_heading, pairs
from controller.text import did_you_mean, shown

OBJECT_FIELDS = (
    "id",
    "site",
    "enb",
    "sector",
    "cell",
    "cell_name",
    "carrier",
    "band",
    "earfcn",
    "radio",
    "qci",
)
NEIGHBOURS = ("", *map(str, range(1, 13)))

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
        "time": f"start_time begin_time period_start_time result_time collect_time 开始时间 起始时间 {_TIME}",
        "end_time": "end_time period_end_time stop_time 结束时间",
        "duration": "duration_s period_s granularity_period granularity query_granularity period_duration "
        "duration period interval 周期 粒度",
        "id": "equipment_id eci measObjLdn object object_name ldn dn distname moid",
        "cell_name": "cell_name lncel_name eutrancellfdd eutrancelltdd eutran_cell_name eutran_fdd_cell_name "
        "eutran_tdd_cell_name 小区名称 小区名 小区",
        "cell": "local_cell_id cell_id cell lncel_id lcr_id 本地小区标识 小区标识",
        "site": "enodeb_name enb_name site_name site lnbts_name mecontext managed_element erbs ne_name "
        "基站名称 网元名称 site_id bts_id base_station station_id",
        "sector": "sector_id sector sector_name 扇区",
        "band": "band layer frequency_band freq_band 频段",
        "earfcn": "earfcn dl_earfcn 频点",
        "counter": "counter counter_name counter_id kpi kpi_name metric metric_name indicator",
        "value": "value counter_value kpi_value metric_value",
        "unit": "unit units",
        "radio": "radio_id radio rru rru_id rru_name field_replaceable_unit",
        "qci": "qci",
        "suspect": "suspect reliability",
        **_SHARED,
    }.items()
}
_LTE = "lte|4g|e|utran|eutran|fdd|tdd"
COUNTER_WORDS = {
    "cell_name": Words("cell|lncel", others=f"{_LTE}|name"),
    "site": Words("site|enodeb|enb|node|bts|mrbts|lnbts|station", others=f"{_LTE}|name|id|code|base"),
    "end_time": Words("end|stop", "time|date|timestamp", others="period|interval"),
    "time": Words("time|timestamp", others="period|interval|start|begin|date|stamp|local"),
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


def is_long(fields: Mapping[str, int]) -> bool:
    """Whether the table has a row for each counter."""
    return "counter" in fields and "value" in fields


class Chosen:
    """The headings that the user gives to fields, in texts like FIELD=HEADING. With none, it is not read."""

    def __init__(self, given: Sequence[str], extra_kpis: Sequence[str] = ()) -> None:
        self.headings = pairs("--column", given, "'ues=Connected users'", once=False)
        known = [*QUANTITIES, *COUNTER_FIELDS, *REPORT_FIELDS]
        for field in self.headings.keys() - known:
            way_out = did_you_mean(field, known) or "; some are load, ues, volume_mbit, time, cell and rsrp"
            raise UserError(f"--column: no field is called {shown(field)}{way_out}")
        self.headings |= {EXTRA + heading: heading for heading in extra_kpis}
        self._unmatched = dict(self.headings)
        self._met: dict[str, None] = {}

    def fields_of(self, heading: str) -> list[str]:
        fields = [field for field, wanted in self.headings.items() if wanted and is_heading(wanted, heading)]
        for field in fields:
            self._unmatched.pop(field, None)
        if any(self._unmatched.values()) and len(self._met) < 10_000:
            self._met[heading] = None
        return fields

    def refuse_unmatched(self) -> None:
        """Once all files are read."""
        for field, wanted in self._unmatched.items():
            if wanted:
                what = "the KPI" if field.startswith(EXTRA) else f"--column {field}"
                way_out = did_you_mean(wanted, self._met)
                raise UserError(f"{what}: no file has a column or counter called {shown(wanted)}{way_out}")


class TableFields:
    def __init__(
        self, usual: Mapping[str, Sequence[str]], words: Mapping[str, Words], chosen: Chosen
    ) -> None:
        self._chosen = chosen
        self._names = usual.keys()
        self._usual = Fields(usual, words, any_unit=True)

    def places(self, headings: Sequence[str]) -> dict[str, int]:
        """Of the fields found. One whose chosen heading this table lacks may have a usual one."""
        chosen = [[f for f in self._chosen.fields_of(each) if not f.startswith(EXTRA)] for each in headings]
        free = ["" if fields else heading for heading, fields in zip(headings, chosen, strict=True)]
        found = {
            f: place for f, place in self._usual.places(free).items() if self._chosen.headings.get(f) != ""
        }
        for place, fields in reversed([*enumerate(chosen)]):
            found |= {field: place for field in fields if field in self._names}
        return found
