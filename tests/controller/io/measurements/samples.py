"""A network of two eNBs, and small files about it."""

from datetime import UTC

import numpy as np

from controller.io.measurements.batch import Reports
from controller.io.measurements.import_log import ImportLog
from controller.io.measurements.measured import read_measured
from controller.io.measurements.measurements_config import MeasurementsConfig
from controller.io.measurements.reader import Reader
from controller.model.inventory import Carrier, Cell, Equipment
from controller.model.network import Network
from controller.model.radio_map import RadioMap, pack_links


def _cell(name, x_m, enb, pci):
    equipment = tuple(
        Equipment(carrier_id=c, equipment_id=f"{enb}-{i}", eci=enb * 256 + i, earfcn=earfcn, pci=pci)
        for i, (c, earfcn) in enumerate((("high", 1300), ("low", 6300)))
    )
    place = {"x_m": x_m, "y_m": 0, "latitude": 0, "longitude": x_m / 111_200}
    return Cell(
        id=name,
        team_id=name,
        tier="macro",
        max_power_w=6,
        carrier_ids=("high", "low"),
        equipment=equipment,
        **place,
    )


# B and far share a PCI. With 6 W on 600 subcarriers, a resource element has 10 dBm.
NETWORK = Network(
    [
        Carrier(id=name, freq_mhz=f, bandwidth_mhz=10, noise_dbm=-95)
        for name, f in (("high", 2000), ("low", 200))
    ],
    [_cell("far", 9000, 9, 2), _cell("A", 0, 7, 1), _cell("B", 500, 8, 2)],
)
A, A_LOW, B, FAR = 2, 3, 4, 0  # transmitters

# Each tile hears only its planned cell: far has one, A two, and B one.
_PLANNED = np.array([0, 1, 1, 2])
MAP = RadioMap(
    NETWORK,
    ("f", "a1", "a2", "b"),
    np.zeros((4, 2)),
    np.array([8.0, 1.0, 3.0, 4.0]),
    _PLANNED,
    *pack_links((2, 4), *np.indices((2, 4)).reshape(2, -1), np.tile(_PLANNED, 2), np.full(8, 1e-10)),
    source_ids=["", "Alpha1 on high|Alpha2 on low", "Beta1 on high|Beta2 on low"],
)

MRO = """<?xml version="1.0" encoding="UTF-8"?>
<bulkPmMrDataFile>
<fileHeader startTime="2025-03-04T14:00:00.000" endTime="2025-03-04T14:15:00.000"/>
<eNB id="7"><measurement>
<smr>MR.LteNcPci MR.LteScRSRP MR.LteScEarfcn MR.LteScPci MR.LteNcEarfcn MR.LteNcRSRP</smr>
<object id="0" TimeStamp="2025-03-04T14:00:10.000">
<v>2 60 1300 1 1300 50 </v>
<v>99 60 1300 1 1300 45 </v>
<v>NIL 60 1300 1 NIL NIL </v>
</object>
<object id="1" TimeStamp="2025-03-04T14:00:11.000"><v>NIL NIL 6300 1 NIL NIL</v></object>
</measurement>
<measurement><smr>MR.LteScRIP</smr><object id="0:1300:2"><v>60</v></object></measurement>
</eNB></bulkPmMrDataFile>
"""
COUNTERS = """<?xml version="1.0" encoding="UTF-8"?>
<measCollecFile xmlns="http://www.3gpp.org/ftp/specs/archive/32_series/32.435#measCollec">
<measData><managedElement localDn="ManagedElement=7"/><measInfo>
<granPeriod duration="PT900S" endTime="2025-03-04T15:15:00+01:00"/>
<measTypes>RRU.PrbTotDl RRC.ConnMean DRB.IPVolDl.sum DRB.IPTimeDl</measTypes>
<measValue measObjLdn="EUtranCellFDD=0"><measResults>25 10 450000 NIL</measResults></measValue>
<measValue measObjLdn="EUtranCellFDD=1"><measResults>1 1 1 1</measResults><suspect>true</suspect></measValue>
<measValue measObjLdn="EUtranCellFDD=5"><measResults>1 1 1 1</measResults></measValue>
</measInfo></measData></measCollecFile>
"""
REPORT_TABLE = (
    "time,ue_id,eci,rsrp,nc_earfcn,nc_pci,nc_rsrp\n"
    "2025-03-04 14:00:10,5,1792,-80.5,1300,2,-90.5\n2025-03-04 14:00:10,5,1792,-80.5,1300,99,-95.5\n"
)
COUNTER_TABLE = (
    "start_time,equipment_id,RRU.PrbTotDl,RRC.ConnMean,DRB.IPVolDl\n2025-03-04 14:00,7-0,25,10,450000\n"
)


def block(ldn, **counters):
    types = "".join(f'<measType p="{p}">{name}</measType>' for p, name in enumerate(counters, 1))
    values = "".join(reversed([f'<r p="{p}">{v}</r>' for p, v in enumerate(counters.values(), 1)]))
    period = '<granPeriod duration="PT15M" endTime="2025-03-04T14:15:00Z"/>'
    return f'<measInfo>{period}{types}<measValue measObjLdn="{ldn}">{values}</measValue></measInfo>'


def xml(*blocks):
    return f"<measDataFile><measData>{''.join(blocks)}</measData></measDataFile>"


def read(folder, content, name="file", **settings):
    """The reports as (time, serving, {heard: dBm}), and the import log."""
    import_log = ImportLog()
    found = []
    for batch in Reader(NETWORK, MeasurementsConfig(**settings), UTC).read(
        saved(folder, content, name), import_log
    ):
        if isinstance(batch, Reports):
            readings = zip(batch.heard.tolist(), batch.rsrp_dbm.tolist(), strict=True)
            for unix_s, serving, size in zip(batch.unix_s, batch.serving, batch.size, strict=True):
                found.append((unix_s, serving, dict(next(readings) for _ in range(size))))
    return found, import_log


def saved(folder, content, name):
    (path := folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def measure(folder, *contents, zone=UTC, **settings):
    paths = [saved(folder, content, str(i)) for i, content in enumerate(contents)]
    return read_measured(paths, MAP, MeasurementsConfig(**settings), zone)


def counted(folder, *contents, **options):
    """The counters as (transmitter, start, length, {quantity: value}), and the import log."""
    measured = measure(folder, *contents, **options)
    records = []
    for period, start_s in enumerate(measured.counters.start_s if measured.counters else ()):
        for at in range(NETWORK.has_carrier.size):
            quantities = ("load", "ues", "volume_mbit", "speed_mbps", "energy_kwh")
            values = {name: getattr(measured.counters, name)[period].flat[at] for name in quantities}
            if given := {name: round(value, 9) for name, value in values.items() if not np.isnan(value)}:
                records.append((at, start_s, measured.counters.period_s, given))
    return records, measured.import_log
