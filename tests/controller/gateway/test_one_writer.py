"""A second gateway is refused, whether it shares the state folder or only the broker."""

import asyncio

import pytest

from controller.daemons.gateway_store import GatewayStore
from controller.errors import UserError
from controller.ran_side.sole_writer import SoleWriter
from controller.wire.topics import INVENTORY, RAN_PROBE, Address
from tests.controller.gateway.test_stations import Bench
from tests.harness.world import World, small_map


@pytest.fixture
def world():
    world = World(small_map(3), start=False, clock_error_s=3600)
    world.ran_node.alive = False
    world.announced = []
    world.taps.append(lambda node, to, _: to.channel is INVENTORY and world.announced.append(node.name))
    return world


def start(world, name):
    return world._start(SoleWriter(Bench().gateway, name, f"host {name}"), name)


def test_a_second_gateway_says_nothing_to_the_leaders_and_learns_where_the_first_is(world):
    first = start(world, "z")
    world.run(5)
    second = start(world, "a")
    world.run(5)
    assert (world.announced, first.machine.rival, second.machine.rival) == (["z"], "", "host z")


def test_of_two_that_start_together_one_serves(world):
    nodes = start(world, "a"), start(world, "b")
    world.run(5)
    assert (world.announced, [node.machine.rival for node in nodes]) == (["a"], ["", "host a"])


def test_a_dead_gateway_keeps_no_successor_out_and_no_gateway_serves_unheard(world):
    first = start(world, "a")
    world.run(5)
    first.alive = False
    world.restart_broker(20, forget=False)
    start(world, "b")
    world.run(19)
    assert world.announced == ["a"]
    world.run(6)
    assert world.announced == ["a", "b"]


def test_of_two_that_could_not_hear_each_other_one_stops_when_they_do(world):
    first = start(world, "a")
    world.run(5)
    world.drop_connection(first, 10)
    second = start(world, "b")
    world.run(15)
    (left,) = (node.name for node in (first, second) if node.machine.is_serving)
    assert ("b" in world.announced, world.announced[-1]) == (True, left)


@pytest.mark.parametrize("payload", [b'{"v":1}', b"", b" " * 300_000, b'{"boot":"dead","since_s":0}'])
def test_no_other_probe_stops_a_gateway(world, payload):
    node = start(world, "a")
    world.at(1, lambda: world.publish(Address(RAN_PROBE), payload))
    world.run(5)
    assert node.machine.is_serving


def test_a_state_folder_has_one_gateway_at_a_time(tmp_path):
    first = GatewayStore(tmp_path, Bench().gateway)
    with pytest.raises(UserError, match="another gateway is using the state folder"):
        GatewayStore(tmp_path, Bench().gateway)
    first.close()
    GatewayStore(tmp_path, Bench().gateway).close()


def test_devices_that_wait_together_share_a_save_and_a_failure_is_told(tmp_path, monkeypatch):
    gateway = Bench().gateway
    store = GatewayStore(tmp_path, gateway)
    writes, save = [], store._save
    monkeypatch.setattr(store, "_save", lambda *arguments: writes.append(1) or save(*arguments))

    async def scenario():
        (tmp_path / "gateway-power.npz").mkdir()
        assert await asyncio.gather(*(store.save_power() for _ in range(50))) == [False] * 50
        assert gateway.stations.trouble == "the gateway cannot save its ledger: it is a folder"
        (tmp_path / "gateway-power.npz").rmdir()
        assert (await store.save_power(), gateway.stations.trouble, len(writes)) == (True, "", 3)

    asyncio.run(scenario())
    store.close()
