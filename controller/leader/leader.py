"""The leader as its runner sees it: events go in, and effects come out in `mail`."""

from collections.abc import Callable

from controller.game.policy import AnyPolicy
from controller.leader.commanding.lease import LeaseClient
from controller.leader.control_loop import ControlLoop
from controller.leader.effects import Job, LeaderMailbox
from controller.leader.leader_config import LeaderConfig
from controller.leader.learning.knowledge import Knowledge
from controller.leader.saved import Saved
from controller.leader.team import Team
from controller.wire.codec import BadMessage, decode
from controller.wire.levels import network_of
from controller.wire.message import Message
from controller.wire.ran import Air, Inventory, Tiles
from controller.wire.topics import INVENTORY, TILES, Address

_ASK_AGAIN_S = 5.0
_EXPLAIN_IDLE_S = 15.0


class Leader:
    """`holder` is new for each daemon. `load` gives what the team's last daemon saved."""

    def __init__(
        self,
        team: str,
        holder: str,
        config: LeaderConfig,
        policy: type[AnyPolicy],
        load: Callable[[], Saved] = Saved,
    ) -> None:
        self.team = team
        self._config = config
        self._policy = policy
        self._load = load
        self.mail = LeaderMailbox()
        self.loop: ControlLoop | None = None
        self._lease = LeaseClient(team, holder, config.advise_only, self.mail)
        self.last_will = self._lease.last_will
        self._inventory: Inventory | None = None
        self._tiles: Tiles | None = None
        self._carried = Saved()  # over a change of inventory
        self._loaded = False
        self._ask_s = 0.0
        self._idle_since_s: float | None = None
        self._idleness = ""

    def on_connect(self) -> None:
        """The broker may have forgotten everything."""
        self._lease.hurry()
        if self.loop and self.loop.active:
            self.loop.neighbours.announce(self.loop.neighbours.heard)
            self.loop.neighbours.share_again()

    def on_message(self, address: Address, payload: bytes | Message, retained: bool) -> None:
        """A message from a leader in the same process comes decoded."""
        if isinstance(payload, bytes) and not payload and address.channel.retained:
            return  # someone cleared the topic
        try:
            message = decode(address.channel, payload, retained) if isinstance(payload, bytes) else payload
            if type(message) is Inventory:  # isinstance is slow to say no of a pydantic model
                network_of(message)
                self._equip(message, self._tiles)
            elif type(message) is Tiles:
                self._equip(self._inventory, message)
            elif self.loop:
                self._check_lease(self.loop)
                self.loop.on_message(address, message, retained)
                if type(message) is Air:
                    self._check_lease(self.loop)
        except BadMessage as error:
            self.mail.drop(address, error)

    def on_job(self, job: Job) -> None:
        if self.loop:
            self._check_lease(self.loop)
            self.loop.on_job(job)

    def on_schedule(self) -> None:
        if self.loop and self.loop.active:
            self.loop.triggers.on_schedule()

    def on_tick(self) -> None:
        if self.loop:
            controls = self.loop.controls
            self._lease.renew(self.loop.team.inventory.lease_s, controls.orders, controls.limits)
            self._check_lease(self.loop)
            self.loop.on_tick()
        elif self.mail.now_s >= self._ask_s:
            self._ask_s = self.mail.now_s + _ASK_AGAIN_S
            self.mail.subscribe(Address(INVENTORY), Address(TILES, self.team), again=True)
        self._explain_idleness()

    def on_stop(self) -> None:
        """Levels stay as they are; a successor need not wait for the lease to run out."""
        if self.loop and self.loop.active:
            self.mail.save(self.loop.export())
            self.loop.stand_down()
            self._lease.release()

    def _equip(self, inventory: Inventory | None, tiles: Tiles | None) -> None:
        """Start afresh on a changed inventory. Until its two parts fit each other, the old one stands."""
        unchanged = (inventory is self._inventory or inventory == self._inventory) and tiles == self._tiles
        self._inventory = inventory
        self._tiles = tiles
        if unchanged or not inventory or not tiles:
            return
        if self.team not in network_of(inventory).teams:
            raise BadMessage("unknown", f"the inventory has no team {self.team!r}")
        self._restart(Team(self.team, inventory, self._config, self._policy, self.mail), tiles, "inventory")

    def on_settings(self, config: LeaderConfig, policy: type[AnyPolicy]) -> None:
        """What it has learnt is kept, unless the policy is another."""
        loop = self.loop
        same_policy = policy is self._policy
        self._config = config
        self._policy = policy
        if loop:
            if loop.active:
                loop.team.journal.note("reload", "its settings changed")
            team = Team(self.team, loop.team.inventory, config, policy, self.mail)
            self._restart(team, loop.tiles, "settings", loop.knowledge if same_policy else None)

    def _restart(self, team: Team, tiles: Tiles, cause: str, knowledge: Knowledge | None = None) -> None:
        loop = ControlLoop(team, tiles, self._lease, knowledge)
        if self.loop and self._loaded:
            self.mail.info(f"the {cause} changed")
            self._carried = self.loop.export()
            if self.loop.active:  # or what is stored, being older, would outrank it
                self.mail.save(self._carried)
        self.loop = loop
        self._loaded = False
        self._lease.token = None
        self._lease.hurry()

    def _check_lease(self, loop: ControlLoop) -> None:
        if loop.active and not self._lease.held:
            self.mail.warn("lost the lease on its base stations")
            loop.stand_down()
        elif self._lease.held and not loop.active:
            # Another daemon may have led meanwhile, so what is stored outranks what is remembered.
            loop.take_over(self._carried.updated(self._load()).updated(self.mail.unsaved or Saved()))
            self._loaded = True
            self._carried = Saved()

    def _explain_idleness(self) -> None:
        if self.loop and self.loop.active:
            self._idle_since_s = None
            self._idleness = ""
            return
        if self._idle_since_s is None:
            self._idle_since_s = self.mail.now_s
        if self.mail.now_s - self._idle_since_s < _EXPLAIN_IDLE_S:
            return
        if not self.loop:
            idleness = "no inventory or no tiles yet: is the RAN running, and may this user read its topics?"
        elif (air := self.loop.on_air.air.get(self.team)) and air.holder not in (
            None,
            self._lease.holder,
        ):
            idleness = f"standing by: daemon {air.holder} leads this team"
        else:
            idleness = "the RAN does not answer its requests for a lease"
        if idleness != self._idleness:
            self._idleness = idleness
            self.mail.warn(idleness)
