"""A period's counters as TS 32.435 XML, under the names of TS 32.425."""

import gzip

import numpy as np

from controller.io.measurements.names import transmitters
from controller.model.arrays import Floats
from controller.model.energy import consumed_w
from controller.model.radio_map import RadioMap
from controller.model.service import Service
from controller.model.traffic import output_levels
from ran_emulator.equipment.mro_writer import stamp
from ran_emulator.radio.counting import Camped, Counts

_NAMES = "RRU.PrbTotDl RRC.ConnMean DRB.IPTimeDl DRB.IPVolDl PEE.Energy"


class CounterFile:
    def __init__(self, radio: RadioMap) -> None:
        self._network = radio.network
        self._sums = np.zeros((5, radio.network.has_carrier.size))
        self._counted_s = 0.0

    def count(self, camped: Camped, levels: Floats, service: Service, seconds: float) -> None:
        saturated = np.ones(levels.shape)
        counts = Counts.of(camped, saturated if service.load is None else service.load)
        load = counts.load * (counts.active > 0) if service.load is None else counts.load
        watts = consumed_w(self._network, output_levels(levels, service))
        self._sums += seconds * np.reshape(
            [load, counts.ues, counts.active, counts.mbps, watts], self._sums.shape
        )
        self._counted_s += seconds

    def take(self, start_s: float, end_s: float) -> tuple[str, bytes]:
        """Its name and content."""
        period_s = end_s - start_s
        values = (
            self._sums.T / (self._counted_s or 1) * [100, 1, 1e3 * period_s, 1e3 * period_s, period_s / 3.6e6]
        )
        rows = "".join(
            f'<measValue measObjLdn="ENBFunction={enb},EUtranCellFDD={local}">'
            f"<measResults>{' '.join(f'{value:.6g}' for value in values[at])}</measResults></measValue>\n"
            for at, each in transmitters(self._network)
            for enb, local in [divmod(each.eci or 0, 256)]
        )
        self._sums[:] = 0.0
        self._counted_s = 0.0
        text = (
            '<?xml version="1.0" encoding="UTF-8"?>\n'
            '<measCollecFile xmlns="http://www.3gpp.org/ftp/specs/archive/32_series/32.435#measCollec">\n'
            f'<measData><measInfo><granPeriod duration="PT{period_s:g}S" endTime="{stamp(end_s)}Z"/>\n'
            f"<measTypes>{_NAMES}</measTypes>\n{rows}</measInfo></measData>\n</measCollecFile>\n"
        )
        return f"A{stamp(start_s)[:19].replace(':', '')}.xml.gz", gzip.compress(text.encode())
