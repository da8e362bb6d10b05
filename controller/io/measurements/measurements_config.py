"""The settings for reading reports and counters, offline and in the gateway."""

from pathlib import Path
from typing import Literal

from pydantic import Field

from controller.model.inventory import Section

USUAL_INTERVAL_S = 5.12

DateOrder = Literal["auto", "day-first", "month-first"]


class MeasurementsConfig(Section):
    report_interval_s: float = Field(USUAL_INTERVAL_S, gt=0, le=3600)  # between two reports of one UE
    least_reports: int = Field(20, ge=1)
    counter_names: Path | None = None
    columns: tuple[str, ...] = ()  # each like FIELD=HEADING
    cell: str | None = None  # that of the tables which name none
    date_order: DateOrder = "auto"
    max_unpacked_mb: int = Field(1000, ge=1)
