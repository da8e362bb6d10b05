"""What a gateway keeps across restarts, as two sets of arrays: its tiles, and what it knows of power."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from controller.gateway.gateway import Gateway
from controller.gateway.own_tiles import own_tiles
from controller.io.measurements.survey import marked
from controller.io.measurements.tiles import TileGroups

Arrays = Mapping[str, NDArray[Any]]


def _layout(gateway: Gateway) -> NDArray[np.str_]:
    """Arrays go by place, so they hold only for the same cells, carriers and limits in the same order."""
    network = gateway.network
    cells = [
        f"{cell.id} {cell.tier} {watts}"
        for cell, watts in zip(network.cells, network.max_power_w.tolist(), strict=True)
    ]
    return np.array([carrier.id for carrier in network.carriers] + cells)


def export_tiles(gateway: Gateway) -> Arrays:
    survey = gateway.survey
    announced = gateway.announced.subset(np.arange(0)) if gateway.on_own_tiles else gateway.announced
    arrays = {
        "layout": _layout(gateway),
        "survey_id": gateway.survey_id,
        "served": survey.served,
        "places": survey.places,
        "outside": survey.outside,
        "on_own_tiles": gateway.on_own_tiles,
        "planned": announced.planned,
        "tile_ids": announced.tile_ids,
        "xy_m": announced.tile_xy_m,
        "held": [cell.keep_full_power for cell in announced.network.cells],
        "times_s": [gateway.announced_s, gateway.periods.closed_s],
        **survey.tiles._asdict(),
    }
    return {name: np.array(value) for name, value in arrays.items()}


def restore_tiles(gateway: Gateway, saved: Arrays) -> bool:
    """False if they were saved for another map."""
    if not np.array_equal(saved["layout"], _layout(gateway)):
        return False
    survey = gateway.survey
    survey.tiles = TileGroups(*(saved[name] for name in TileGroups._fields))
    survey.served = saved["served"]
    survey.places = saved["places"]
    survey.outside = saved.get("outside", survey.outside)
    gateway.survey_id = str(saved["survey_id"])
    gateway.announced = replace(
        gateway.surveyed(saved["tile_ids"].tolist()),
        network=marked(gateway.network, saved["held"]),
        planned=saved["planned"],
        tile_xy_m=saved["xy_m"],
    )
    if saved.get("on_own_tiles") and gateway.modelled:
        gateway.announced = own_tiles(gateway.modelled, saved["held"])
        gateway.on_own_tiles = True
    gateway.announced_s, gateway.periods.closed_s = saved["times_s"].tolist()
    gateway.periods.used_s = gateway.periods.closed_s
    return True


def export_power(gateway: Gateway) -> Arrays:
    history = gateway.stations.history
    ledger = gateway.stations.ledger
    return {
        "layout": _layout(gateway),
        "locked_by_us": np.array([name for name, role in ledger.taken if role == "state"], dtype=str),
        "taken": np.array(ledger.rows(gateway.stations.transmitters.values()), dtype=str),
        "changes": np.array(history.changes),
        "levels": np.array([history.oldest, history.latest, history.read_s]),
    }


def restore_power(gateway: Gateway, saved: Arrays) -> bool:
    history = gateway.stations.history
    gateway.stations.ledger.restore(_taken_in(saved, gateway), gateway.stations.transmitters.values())
    if not np.array_equal(saved["layout"], _layout(gateway)):
        return False
    history.changes = [(unix_s, int(at), level) for unix_s, at, level in saved["changes"].tolist()]
    history.oldest, history.latest, history.read_s = saved["levels"]
    return True


def _taken_in(saved: Arrays, gateway: Gateway) -> list[list[str]]:
    """The first format has only `locked_by_us`. It does not say what power was found, so that is in doubt."""
    if "taken" in saved:
        return list(saved["taken"].tolist())
    locked = set(saved["locked_by_us"].tolist())
    return [
        [each.equipment_id, "state", each.device.unlocked, each.device.locked]
        for each in gateway.stations.transmitters.values()
        if each.equipment_id in locked
    ]
