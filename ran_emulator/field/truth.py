"""What the emulator asks of a true network. `FlowModel` is one, and `TownModel` another."""

from dataclasses import dataclass
from typing import Protocol

from controller.game.traffic.flow import Flow
from controller.model.arrays import Floats
from controller.model.network import Network
from controller.model.radio_map import RadioMap
from ran_emulator.radio.counting import Camped


class TrueNetwork(Protocol):
    network: Network

    @property
    def radio(self) -> RadioMap:
        """With the true gains."""

    def carry(self, levels: Floats, ues: Floats) -> Flow:
        """For levels [cell, carrier], where 0 is asleep or down, and UEs [tile]."""


@dataclass(frozen=True, eq=False)
class CampedFlow(Flow):
    """From a truth that knows which layer each UE camps on."""

    camped: Camped


def camped_in(flow: Flow) -> Camped:
    if isinstance(flow, CampedFlow):
        return flow.camped
    return Camped.pooled(flow.servers, flow.ues, flow.active, flow.speed_mbps)
