"""What every part of a leader may know. None of it changes: a new inventory makes a new Team."""

from typing import Final

from controller.errors import UserError
from controller.game.policy import AnyPolicy
from controller.leader.effects import LeaderMailbox
from controller.leader.journal import Journal
from controller.leader.leader_config import LeaderConfig
from controller.model.energy import with_watts
from controller.model.inventory import OwnWatts, StandbyKind
from controller.model.network import Network
from controller.wire.codec import BadMessage
from controller.wire.levels import network_of
from controller.wire.ran import Inventory


class Team:
    def __init__(
        self,
        team: str,
        inventory: Inventory,
        config: LeaderConfig,
        policy: type[AnyPolicy],
        mail: LeaderMailbox,
    ) -> None:
        self.id: Final = team
        self.inventory: Final = inventory
        self.network: Final = _own_network(network_of(inventory), config.watts)
        self.own: Final = self.network.teams[team]  # its cells
        self.full: Final = self.network.uniform(cells=self.own)  # their levels at full power
        self.cell_ids: Final = tuple(self.network.cells[cell].id for cell in self.own.tolist())
        self.config: Final = config.paced(inventory.report_period_s, inventory.lease_s)
        self.policy: Final = policy(config.game, inventory.attachment)
        asked = config.graceful.enabled
        self.graceful: Final = (policy.graceful or inventory.graceful) if asked is None else asked
        self.standby: Final[StandbyKind] = _standby_kind(inventory) if policy.promises else "none"
        self.mail: Final = mail
        self.journal: Final = Journal(mail)


def _standby_kind(inventory: Inventory) -> StandbyKind:
    if not inventory.standby:
        return "none"
    return "cycles" if inventory.sleeps_again else "wakes"


def _own_network(network: Network, watts: tuple[OwnWatts, ...]) -> Network:
    """A cell that has left the inventory takes its entry with it."""
    try:
        return with_watts(network, tuple(w for w in watts if w.cell is None or w.cell in network.cell_index))
    except UserError as error:
        raise BadMessage("invalid", str(error)) from None
