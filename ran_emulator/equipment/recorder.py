"""The emulated network as its files show it. It is told what is on air and when, and has no clock."""

import numpy as np

from controller.model.arrays import Floats
from controller.model.inventory import Attachment
from controller.model.radio_map import RadioMap
from controller.model.service import serve
from controller.model.traffic import carry
from ran_emulator.equipment.mro_writer import MroFiles
from ran_emulator.equipment.pm_writer import CounterFile
from ran_emulator.radio.counting import Camped

_REPORTS_A_TEAM = 1500  # in one period, from a sample of the UEs


class Recorder:
    """`radio` may be replaced as it runs, by the same network with other UEs or gains."""

    def __init__(self, radio: RadioMap, attachment: Attachment, period_s: float, seed: int) -> None:
        self.radio = radio
        self._attachment = attachment
        self._period_s = period_s
        self._rng = np.random.default_rng([seed, 4])
        self._reports = MroFiles(radio.network, self._rng)
        self._counters = CounterFile(radio)
        self._reports_a_ue_s = _REPORTS_A_TEAM * len(radio.network.teams) / period_s / (radio.ues.sum() or 1)
        self._period: float | None = None

    def record(self, levels: Floats, start_s: float, end_s: float) -> list[tuple[str, bytes]]:
        """These levels were on air for this time. Returns the files of any period that is over."""
        files: list[tuple[str, bytes]] = []
        radio = self.radio
        attached = serve(self.radio, levels, self._attachment)
        service = carry(radio, levels, attached)
        camped = Camped.of(radio, service)
        while start_s < end_s:
            if self._period is not None and start_s // self._period_s != self._period:
                span_s = self._period * self._period_s, (self._period + 1) * self._period_s
                files += [*self._reports.take(*span_s), self._counters.take(*span_s)]
            self._period = start_s // self._period_s
            seconds = min(end_s, (self._period + 1) * self._period_s) - start_s
            count = self._rng.poisson(self._reports_a_ue_s * seconds * camped.ues.sum())
            unix_s = np.sort(self._rng.uniform(start_s, start_s + seconds, count))
            self._reports.measure(radio, levels, service.server, camped.ues, unix_s)
            self._counters.count(camped, levels, service, seconds)
            start_s += seconds
        return files
