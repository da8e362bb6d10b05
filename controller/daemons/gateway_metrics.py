"""Every metric of the gateway."""

import math
from collections.abc import Iterable

from prometheus_client.core import Metric

from controller.daemons.gateway_service import GatewayService
from controller.daemons.http import Families
from controller.gateway.periods import PROBLEMS
from controller.io.measurements.import_log import LOSSES

METRICS = {
    "bps_gateway_measured_watts": ("team", "Power drawn in the last period, by the energy counters."),
    "bps_gateway_modelled_watts": ("team", "What the model gives for the same carriers, levels and load."),
    "bps_gateway_writes_allowed": ("", "1 unless the gateway is read-only."),
    "bps_gateway_device_connected": ("device", "1 while the device has a NETCONF session."),
    "bps_gateway_device_watchdog": ("device", "1 if the connected device has confirmed commit."),
    "bps_gateway_standby_offered": ("", "1 while every device that it may write to has its sleep feature."),
    "bps_gateway_left_locked_carriers": (
        "device",
        "Carriers that it locked, and only an operator may unlock.",
    ),
    "bps_gateway_ledger_saved": ("", "0 while it cannot save its ledger, and so lowers nothing."),
    "bps_gateway_edits_total": ("", "Edits that devices accepted."),
    "bps_gateway_tiles": ("", "Tiles that the leaders have been told of."),
    "bps_gateway_full_power_cells": ("", "Cells that keep full power for want of reports."),
    "bps_gateway_period_end_timestamp_seconds": ("", "The end of the last period passed on."),
    "bps_gateway_period_seconds": ("", "The length of a period."),
    "bps_gateway_files_total": ("", "Files read."),
    "bps_gateway_reports_used_total": ("", "Reports that went into tiles."),
    "bps_gateway_neighbours_total": ("named", "Neighbours in reports, by whether the map names them."),
    "bps_gateway_dropped_total": ("reason", "Files, reports and counter records that were not used."),
}


def collect(service: GatewayService) -> Iterable[Metric]:
    families = Families(METRICS)
    gateway = service.gateway
    totals = service.gateway.totals
    for kind, watts in gateway.watts.items():
        for team, value_w in zip(gateway.network.teams, watts.tolist(), strict=True):
            if value_w:
                families.set(f"bps_gateway_{kind}_watts", value_w, team)
    for session in service.sessions:
        families.set("bps_gateway_device_connected", session.connected, str(session.device.name))
        left = gateway.stations.left_locked(session.device)
        families.set("bps_gateway_left_locked_carriers", len(left), str(session.device.name))
        if session.connected:
            families.set("bps_gateway_device_watchdog", session.has_watchdog, str(session.device.name))
    families.set("bps_gateway_writes_allowed", gateway.config.write)
    families.set("bps_gateway_standby_offered", gateway.stations.features.may_be_offered)
    families.set("bps_gateway_ledger_saved", not gateway.stations.trouble)
    families.set("bps_gateway_edits_total", totals["edits"])
    families.set("bps_gateway_tiles", len(gateway.announced.tile_ids))
    families.set("bps_gateway_full_power_cells", gateway.stations.held.sum())
    if math.isfinite(gateway.periods.closed_s):
        families.set("bps_gateway_period_end_timestamp_seconds", gateway.periods.closed_s)
    families.set("bps_gateway_period_seconds", gateway.config.period_s)
    families.set("bps_gateway_files_total", totals["files"])
    families.set("bps_gateway_reports_used_total", totals["used"])
    families.set("bps_gateway_neighbours_total", totals["neighbours"] - totals["unnamed_neighbours"], "yes")
    families.set("bps_gateway_neighbours_total", totals["unnamed_neighbours"], "no")
    for reason in ("unreadable_files", *PROBLEMS, *(loss for loss in LOSSES if loss != "repeated")):
        families.set("bps_gateway_dropped_total", totals[reason], reason)
    return families.all()
