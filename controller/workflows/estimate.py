"""`bpsctl estimate`."""

from collections.abc import Sequence
from pathlib import Path

from controller.inputs.config import OfflineConfig
from controller.inputs.reading import Sites, read_inputs
from controller.planning.scheduling import schedule_request
from controller.progress import progress
from controller.savings.estimate import SavingEstimate, estimate_of


def estimate_schedule(
    files: Sequence[Path],
    sites: Sites,
    config: OfflineConfig,
    standby: bool = True,
    other_promises: bool = False,
) -> SavingEstimate:
    inputs = read_inputs(files, sites, config)
    with progress("Testing a schedule on the last days"):
        return estimate_of(
            inputs,
            config,
            schedule_request(standby),
            other_promises=other_promises,
            radio_until=lambda until_s: read_inputs(files, sites, config, until_s).radio,
        )
