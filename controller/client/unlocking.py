"""Asking the gateway to lift a lock that it has left. No leader takes part, and the answer is a read-back."""

from controller.client.connection import Role, connect, from_user
from controller.client.requesting import addressed, login, read_air
from controller.errors import UserError
from controller.settings.schema import Settings
from controller.text import listed
from controller.wire.ran import LEFT_LOCKED, Air, Remark
from controller.wire.requests import Unlock
from controller.wire.topics import AIR, UNLOCK, Address

_UNHEARD = "See the gateway's log. If it did not hear this, renew the broker's ACL with `bpsctl access`"


async def unlock(settings: Settings, **fields: object) -> list[str]:
    """Returns the carriers that were read back unlocked."""
    word = from_user(Unlock, boot="unknown", by=login(), **fields)
    if not (orders := Role.of(settings).orders):
        raise UserError(f"user {settings.mqtt.username!r} is read-only, and may not unlock a carrier")
    async with connect(settings) as client:
        inventory = await client.inventory()
        (team,) = addressed(inventory, word)
        before = (await read_air(client, [team])).get(team)
        if not (before and (left := _left_in(before, word))):
            raise UserError(
                f"the gateway has left no such carrier of {word.cell_id!r} locked. "
                "It never lifts anyone else's lock: do that on the equipment"
            )
        locked = {remark.carrier_id for remark in left}
        obstacles = set[str]()

        def is_answered() -> bool:
            if isinstance(air := client.retained[Address(AIR, team)], Air):
                locked.difference_update(c for c, level in air.levels[word.cell_id].items() if level)
                obstacles.update(remark.text for remark in _left_in(air, word) if remark not in left)
            return bool(obstacles or not locked)

        client.link.publish(Address(UNLOCK, orders.team), word.model_copy(update={"boot": before.boot}))
        await client.until(is_answered, settings.timing.for_lease(inventory.lease_s).apply_timeout_s)
    if locked:
        cause = "; ".join(sorted(obstacles)) or f"{left[0].text}. {_UNHEARD}"
        raise UserError(f"{word.cell_id} on {listed(sorted(locked))} is still {cause}")
    return [remark.carrier_id for remark in left]


def _left_in(air: Air, word: Unlock) -> list[Remark]:
    left = (remark for remark in air.remarks or () if remark.kind == LEFT_LOCKED)
    return [r for r in left if r.cell_id == word.cell_id and word.carrier_id in (None, r.carrier_id)]
