"""What an operator calls each cell, which is one carrier of a sector."""

from collections import Counter

import numpy as np

from controller.model.network import Network


def equipment_ids(network: Network) -> dict[tuple[int, int], str]:
    """By cell and carrier. One with no id goes by ours, and one that shares its id adds its carrier's."""
    ids = {
        (i, c): f"{network.cells[i].id}/{network.carriers[c].id}"
        for i, c in np.argwhere(network.has_carrier).tolist()
    }
    for i, cell in enumerate(network.cells):
        for each in cell.equipment:
            if each.equipment_id:
                ids[i, network.carrier_index[each.carrier_id]] = each.equipment_id
    uses = Counter(ids.values())
    return {(i, c): name + f"/{network.carriers[c].id}" * (uses[name] > 1) for (i, c), name in ids.items()}


def cell_labels(network: Network) -> dict[tuple[int, int], str]:
    """For people: its name, or else its id."""
    labels = equipment_ids(network)
    for i, cell in enumerate(network.cells):
        labels |= {
            (i, network.carrier_index[each.carrier_id]): each.name for each in cell.equipment if each.name
        }
    return labels
