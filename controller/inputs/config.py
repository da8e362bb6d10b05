"""The settings that the offline commands take."""

from controller.io.measurements.measurements_config import MeasurementsConfig
from controller.model.inventory import RateSettings
from controller.policies.plan_config import PlanConfig


class OfflineConfig(PlanConfig):
    rate: RateSettings = RateSettings()
    measurements: MeasurementsConfig = MeasurementsConfig()
    kpi_limits: tuple[str, ...] = ()  # for `verify`, like speed=-10%
