"""MRO files as poor as real ones: no position, no power, one carrier, few neighbours, and gaps."""

import gzip
import io
import zipfile
from collections import defaultdict
from collections.abc import Iterator
from datetime import UTC, datetime

import numpy as np

from controller.io.measurements.names import transmitters
from controller.model.arrays import Floats, Ints
from controller.model.network import Network
from controller.model.radio_map import RadioMap
from controller.wire.ran import RSRP_MAX, RSRP_OFFSET_DB

NEIGHBOURS = 6
WITHIN_DB = 20.0
NOISE_DB = 2.0
NO_SERVING_RSRP = 0.1
_VENDORS = ("ZTE", "NSN", "HUAWEI")
_COLUMNS = "MR.LteScEarfcn MR.LteScPci MR.LteScRSRP MR.LteScRSRQ MR.LteNcEarfcn MR.LteNcPci MR.LteNcRSRP"


def stamp(unix_s: float) -> str:
    return datetime.fromtimestamp(unix_s, UTC).isoformat(timespec="milliseconds").removesuffix("+00:00")


class MroFiles:
    """One period's files, one for each eNB. The vendors take turns, each with its own ids and packing."""

    def __init__(self, network: Network, rng: np.random.Generator) -> None:
        self._equipment = dict(transmitters(network))
        self._rng = rng
        self._objects: dict[int, list[str]] = defaultdict(list)  # by eNB

    def measure(self, radio: RadioMap, levels: Floats, server: Ints, ues: Floats, unix_s: Floats) -> None:
        """A report at each of these times. `server` and `ues`, those with service, are [carrier, tile]."""
        rng = self._rng
        network = radio.network
        if not len(unix_s):
            return
        carrier, tile = np.divmod(rng.choice(ues.size, len(unix_s), p=ues.ravel() / ues.sum()), ues.shape[1])
        subcarriers = np.array([each.subcarriers for each in network.carriers])
        element_mw = radio.received_w(levels)[carrier, tile] * 1e3 / subcarriers[carrier, None]
        rsrp_dbm = 10 * np.log10(element_mw + 1e-30) + rng.normal(0, NOISE_DB, element_mw.shape)
        heard = radio.heard[carrier, tile]
        serving = (heard == server[carrier, tile, None]) & (element_mw > 0)
        best = np.argsort(-(rsrp_dbm + 1000 * serving), axis=1)[:, : NEIGHBOURS + 1]
        rsrp_dbm, heard = (np.take_along_axis(each, best, axis=1) for each in (rsrp_dbm, heard))
        steps = np.clip(np.floor(rsrp_dbm + RSRP_OFFSET_DB), 0, RSRP_MAX).astype(int)
        steps[rsrp_dbm < rsrp_dbm[:, :1] - WITHIN_DB] = 0
        steps[rng.random(len(steps)) < NO_SERVING_RSRP, 0] = 0
        heard = heard * len(network.carriers) + carrier[:, None]
        for at_s, cells, values in zip(unix_s.tolist(), heard.tolist(), steps.tolist(), strict=True):
            self._add(at_s, cells, values)

    def _add(self, unix_s: float, heard: list[int], steps: list[int]) -> None:
        own = self._equipment[heard[0]]
        time = stamp(unix_s)
        enb, local = divmod(own.eci or 0, 256)
        neighbours = [
            f"{own.earfcn} {self._equipment[at].pci} {step}"
            for at, step in zip(heard[1:], steps[1:], strict=True)
            if step
        ]
        attributes = {
            "ZTE": f'MR.TimeStamp="{time}" MR.objectId="{local}"',
            "NSN": f'TimeStamp="{time}" id="{own.eci}"',
            "HUAWEI": f'TimeStamp="{time}" id="{local}"',
        }[_VENDORS[enb % 3]]
        start = f"<v>{own.earfcn} {own.pci} {steps[0] or 'NIL'} NIL"
        rows = "".join(f"{start} {each} </v>\n" for each in neighbours or ["NIL NIL NIL"])
        self._objects[enb].append(f"<object {attributes}>\n{rows}</object>\n")

    def take(self, start_s: float, end_s: float) -> Iterator[tuple[str, bytes]]:
        """Names and contents."""
        for enb in sorted({(each.eci or 0) // 256 for each in self._equipment.values()}):
            vendor = _VENDORS[enb % 3]
            name = f"FDD-LTE_MRO_{vendor}_{enb}_{datetime.fromtimestamp(start_s, UTC):%Y%m%d%H%M%S}"
            data = (
                '<?xml version="1.0" encoding="UTF-8"?>\n<bulkPmMrDataFile>\n'
                f'<fileHeader startTime="{stamp(start_s)}" endTime="{stamp(end_s)}"/>\n'
                f'<eNB {"MR.eNBId" if vendor == "ZTE" else "id"}="{enb}">\n'
                f"<measurement>\n<smr>{_COLUMNS}</smr>\n{''.join(self._objects.pop(enb, ()))}"
                "</measurement>\n</eNB>\n</bulkPmMrDataFile>\n"
            ).encode()
            if vendor == "ZTE":
                with zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
                    archive.writestr(f"{name}.xml", data)
                yield f"{name}.zip", packed.getvalue()
            else:
                yield (f"{name}.xml", data) if vendor == "NSN" else (f"{name}.xml.gz", gzip.compress(data, 1))
