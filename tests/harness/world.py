"""The real leader and RAN state machines on a simulated clock, joined by a broker that can misbehave."""

import heapq
import itertools
import random
from collections import Counter, defaultdict
from dataclasses import dataclass
from functools import cache

from controller.leader.leader import Leader
from controller.leader.leader_config import LeaderConfig
from controller.leader.saved import Saved
from controller.model.figures import score
from controller.policies import POLICIES
from controller.policies.assured import Assured
from controller.wire.codec import decode, encode
from controller.wire.emulator import Inject
from controller.wire.requests import Orders, Request, standing
from controller.wire.topics import ORDERS, REPLY, REQUEST, Address
from ran_emulator.field.field import field_of
from ran_emulator.radio.build import build_map
from ran_emulator.radio.scenario import Scenario
from ran_emulator.ran.field_ran import FieldRan
from ran_emulator.ran.model_ran import Ran
from ran_emulator.settings import RanSettings

TICK_S = 0.25


@cache
def small_map(teams=6, seed=1, micros=2, tile_m=70.0):
    rings = next(r for r in range(9) if 3 + 9 * r * (r + 1) >= teams)
    return build_map(Scenario(rings=rings, teams=teams, micros_per_sector=micros, tile_m=tile_m), seed)


@dataclass
class Weather:
    loss: float = 0.0
    repeat: float = 0.0
    delay_s: float = 0.002  # the most; each delivery draws its own, so messages overtake each other
    straggle: float = 0.0  # the chance of a delay of up to 20 s


class Node:
    def __init__(self, world, machine, name):
        self.machine, self.name = machine, name
        self.alive, self.frozen_until, self.connected = True, 0.0, True
        self.skew_s = world.rng.uniform(0, 1e5), world.rng.uniform(-1, 1) * world.clock_error_s
        self.received = Counter()


class World:
    """With `ran={"field": {"enabled": True}}`, `map` is the truth, and `ran.score` keeps the score.

    The day stands still, and no report is late, unless `ran` also has `"traffic": {"day_s": ...}`.
    """

    def __init__(self, radio_map=None, seed=0, config=None, ran=None, start=True, clock_error_s=0.0):
        self.map = radio_map or small_map()
        self.network = self.map.network
        config = dict(config or {})
        policy = config.pop("policy", "bps")  # a name, or a class
        self.policy, self.config = POLICIES.get(policy, policy), LeaderConfig.model_validate(config)
        self.ran_settings = RanSettings.model_validate({"traffic": {"day_s": 0}, **(ran or {})})
        if self.policy.native_demand_mbps or self.ran_settings.demand_mbps:
            self.map = self.map.with_demand(self.ran_settings.demand_mbps or self.policy.native_demand_mbps)
        self.attachment = self.policy.native_attachment
        if self.ran_settings.attachment:
            self.attachment = self.ran_settings.attachment_for(self.policy.name)
        self.field = field_of(self.ran_settings, self.map) if self.ran_settings.field.enabled else None
        if self.field:
            self.map = self.field.true
            self.network = self.map.network
            self.attachment = self.field.attachment
        self.rng, self.weather, self.clock_error_s = random.Random(seed), Weather(), clock_error_s
        self.now, self.broker_up = 0.0, True
        self._events, self._ids = [], itertools.count()
        self._subscribers, self.retained = defaultdict(dict), {}
        self.nodes, self.leaders, self.disks = [], {}, defaultdict(Saved)
        self.logs, self.replies = [], defaultdict(dict)
        self.taps = []  # each is called with (node, address, message) for all that is published
        self.after_event = []  # each is called with the node
        self.blocked = lambda address: False
        self.ran_node = None
        self.boot_ran()
        if start:
            for team in self.network.teams:
                self.start_leader(team)

    # Processes

    def boot_ran(self):
        if self.ran_node:
            self.ran_node.alive = False
        boot = f"boot{next(self._ids)}"
        if self.field:
            self.ran = FieldRan(self.field, self.ran_settings, boot, Assured(self.config.game))
        else:
            self.ran = Ran(self.map, self.ran_settings, self.attachment, boot)
        self.ran_node = self._start(self.ran, "ran")

    def start_leader(self, team, config=None, disk=None):
        disk = disk or team
        leader = Leader(
            team, f"d{next(self._ids)}", config or self.config, self.policy, lambda: self.disks[disk]
        )
        self.leaders[team] = self._start(leader, team)
        self.leaders[team].disk = disk
        return self.leaders[team]

    def _start(self, machine, name):
        node = Node(self, machine, name)
        self.nodes.append(node)
        self._connect(node)
        self.at(self.rng.uniform(0, TICK_S), lambda: self._tick(node))
        return node

    def kill(self, team, noticed=False):
        """The broker notices at once if a process dies, but not if its host does."""
        self.leaders[team].alive = False
        if noticed:
            self.send_last_will(self.leaders[team])

    def send_last_will(self, node):
        address, message = node.machine.last_will
        self.at(self.weather.delay_s, lambda: self.publish(address, encode(message)))

    def freeze(self, team, seconds):
        self.leaders[team].frozen_until = self.now + seconds

    def drop_connection(self, node, seconds):
        def back():
            node.connected = True
            self._connect(node)

        node.connected = False
        self.at(seconds, back)

    def reload(self, **changes):
        """As SIGHUP would, with these settings changed."""
        self.config = self.config.model_validate(self.config.model_dump() | changes)
        for node in self.leaders.values():
            self.call(node, lambda node=node: node.machine.on_settings(self.config, self.policy))

    def restart_broker(self, down_s, forget):
        self.broker_up = False
        self._subscribers.clear()
        if forget:
            self.retained.clear()

        def back():
            self.broker_up = True
            for node in self.nodes:
                self.at(self.rng.uniform(0, 1), lambda node=node: self._connect(node))

        self.at(down_s, back)

    def _connect(self, node):
        def connect():
            node.machine.mail.subscribe(*sorted(node.machine.mail.subscriptions, key=_name), again=True)
            node.machine.on_connect()

        self.call(node, connect)

    # The clock

    def at(self, delay_s, action):
        heapq.heappush(self._events, (self.now + delay_s, next(self._ids), action))

    def run(self, seconds, until=None):
        """True if `until` came true in time."""
        end = self.now + seconds
        while self._events and self._events[0][0] <= end:
            self.now, _, action = heapq.heappop(self._events)
            action()
            if until and until():
                return True
        self.now = end
        return False

    def _tick(self, node):
        if node.alive:
            if self.now >= node.frozen_until:
                self.call(node, node.machine.on_tick)
            self.at(TICK_S, lambda: self._tick(node))

    def call(self, node, event):
        if not node.alive:
            return
        if self.now < node.frozen_until:
            self.at(node.frozen_until - self.now + 1e-9, lambda: self.call(node, event))
            return
        mail = node.machine.mail
        mail.now_s, mail.unix_s = self.now + node.skew_s[0], self.now + node.skew_s[1] + 1_800_000_000
        event()
        if isinstance(node.machine, Leader):
            self._work(node, mail)
        for check in self.after_event:
            check(node)
        self.logs += [(self.now, node.name, log.text) for log in mail.logs]
        subscriptions, outgoing = mail.new_subscriptions, mail.outgoing
        mail.logs, mail.new_subscriptions, mail.outgoing = [], [], []
        for address in subscriptions if self.broker_up else ():
            self._subscribers[address][node] = None
            for topic, payload in self._retained_for(address):
                self._deliver(node, topic, payload, True)
        for address, message in outgoing:
            for tap in self.taps:
                tap(node, address, message)
            if node.connected:
                self.publish(address, encode(message))

    def _work(self, node, mail):
        if mail.unsaved:
            self.disks[node.disk] = self.disks[node.disk].updated(mail.unsaved)
        jobs, mail.jobs, mail.unsaved, mail.save_first = mail.jobs, [], None, False
        for job in jobs:
            job.run()
            self.at(
                self.rng.uniform(0, 0.002), lambda job=job: self.call(node, lambda: node.machine.on_job(job))
            )

    # The broker

    def _retained_for(self, pattern):
        if pattern.team is not None:
            return [(pattern, self.retained[pattern])] if pattern in self.retained else []
        return [(a, p) for a, p in self.retained.items() if a._replace(team=None) == pattern]

    def publish(self, address, payload):
        if not self.broker_up or self.blocked(address):
            return
        if address.channel.retained:
            self.retained[address] = payload
        if address.channel is REPLY:
            reply = decode(REPLY, payload)
            self.replies[reply.id][address.team] = reply
        for node in self._subscribers.get(address, {}) | self._subscribers.get(
            address._replace(team=None), {}
        ):
            if node.alive:
                self._deliver(node, address, payload, False)

    def _deliver(self, node, address, payload, retained):
        if not node.connected:
            return
        # Orders are retained and sent at QoS 1, so only a dropped connection holds them up.
        weather, rng = Weather() if address.channel is ORDERS else self.weather, self.rng

        def receive():
            node.received[address.channel.pattern] += 1
            node.machine.on_message(address, payload, retained)

        for _ in range((rng.random() >= weather.loss) + (rng.random() < weather.repeat)):
            delay_s = rng.uniform(0, 20 if rng.random() < weather.straggle else weather.delay_s)
            self.at(delay_s, lambda: self.call(node, receive))

    # The operator

    def send(self, action, **fields):
        request = Request(id=f"r{next(self._ids)}", action=action, **fields)
        self.publish(Address(REQUEST), encode(request))
        return request

    def order(self, action, **fields):
        """As `bpsctl` gives one: with a serial, and left on the broker."""
        order = self.send(action, serial=next(self._ids) + 10**6, unix_s=self.now + 1_800_000_000, **fields)
        address = Address(ORDERS, "-")
        earlier = decode(ORDERS, self.retained[address]).orders if address in self.retained else ()
        self.publish(address, encode(Orders(orders=standing([*earlier, order]))))
        return order

    def ask(self, action, wait_s=60, **fields):
        """Each live leader's last reply, once none is working."""
        request = self.send(action, **fields)
        replies = self.replies[request.id]
        for _ in range(int(wait_s)):
            self.run(1)
            if replies and all(
                r.result != "working" or not self.leaders[t].alive for t, r in replies.items()
            ):
                break
            self.publish(Address(REQUEST), encode(request))
        return replies

    def inject(self, kind, cell_id=None, **fields):
        inject = Inject(id="i", kind=kind, cell_id=cell_id, **fields)
        self.call(self.ran_node, lambda: self.ran.inject(inject))

    def schedule(self):
        for node in self.leaders.values():
            self.call(node, node.machine.on_schedule)

    # What there is to see

    def loop(self, team):
        return self.leaders[team].machine.loop

    def loops(self):
        return [node.machine.loop for node in self.leaders.values() if node.alive]

    def games(self, team):
        return list(self.loop(team).games.history)

    @property
    def levels(self):
        return self.ran.stations.levels.copy()

    def level(self, cell_id):
        return self.levels[self.network.cell_index[cell_id]].tolist()

    def figures(self):
        return score(self.map, self.levels, self.attachment)

    def idle(self):
        return all(d and d.active and not d.games.current and not d.calls.recall for d in self.loops())

    def settle(self, seconds=60):
        """Run until every leader has a plan on air."""
        assert self.run(seconds, lambda: self.idle() and all(d.model.played_from for d in self.loops())), (
            self.logs
        )
        return self

    def said(self, words):
        return [name for _, name, text in self.logs if words in text]


def _name(address):
    return address.channel.pattern, address.team or "", address.to or ""
