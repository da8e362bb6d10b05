"""Files of reports about a true map, and the map that the importer makes of them."""

import tempfile
from datetime import UTC
from pathlib import Path

import numpy as np

from controller.io.measurements.measured import read_measured
from controller.io.measurements.measured_map import map_of
from controller.io.measurements.measurements_config import MeasurementsConfig
from controller.model.inventory import STRONGEST
from controller.model.service import serve
from ran_emulator.equipment.mro_writer import MroFiles

START_S = 1_741_096_800  # 2025-03-04 14:00 UTC


def write_reports(radio, folder, count, seed=1):
    """At full power, over one period."""
    files, levels = MroFiles(radio.network, np.random.default_rng(seed)), radio.network.uniform()
    server = serve(radio, levels, STRONGEST).server
    files.measure(radio, levels, server, (server >= 0) * radio.ues, START_S + np.linspace(0, 899, count))
    folder.mkdir()
    for name, content in files.take(START_S, START_S + 900):
        (folder / name).write_bytes(content)
    return folder


def measured_map(true, count, seed):
    with tempfile.TemporaryDirectory() as folder:
        files = write_reports(true, Path(folder, "files"), count, seed)
        measured = read_measured([files], true, config := MeasurementsConfig(), UTC)
    return map_of(measured, true, config.least_reports, UTC, total_ues=true.ues.sum()).radio_map
