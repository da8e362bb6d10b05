"""The game played in one process, in the order that the leaders keep over MQTT."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from controller.game.bps import BpsPlayer
from controller.game.cooperative import CooperativePlayer, cooperative_opening
from controller.game.rules import NATIVE_ATTACHMENT, Outcome, Policy, Rules
from controller.game.seat import Player, Seat
from controller.game.view import Choices, TeamView
from controller.model.arrays import Floats
from controller.model.inventory import Attachment, Carrier, Cell
from controller.model.network import Network
from controller.model.radio_map import RadioMap


@dataclass(frozen=True, eq=False)
class Plan:
    levels: Floats  # [cell, carrier]
    rounds: tuple[int, ...]  # for each phase, the last and quiet one included
    seats: dict[str, Seat]

    @property
    def outcome(self) -> Outcome:
        return "settled" if self.regrets.any() else "converged"

    @property
    def regrets(self) -> Floats:
        """[team in order of play, phase]"""
        return np.array([seat.regrets for seat in self.seats.values()])

    @property
    def turns(self) -> int:
        return sum(seat.turns for seat in self.seats.values())

    @property
    def exact(self) -> bool:
        """Whether every reply was proven best."""
        return all(seat.exact for seat in self.seats.values())


def phase_count(policy: Policy, network: Network) -> int:
    return len(network.carriers) if policy == "bps" else 1


def opening_of(policy: Policy, view: TeamView, rules: Rules, attachment: Attachment) -> Floats:
    """The levels that the team's player will start from; neighbours need them before it is made."""
    return view.choices.lowest if policy == "bps" else cooperative_opening(view, rules, attachment)


def new_player(
    policy: Policy, view: TeamView, nearby: Sequence[RadioMap], rules: Rules, attachment: Attachment
) -> Player:
    return BpsPlayer(view, rules) if policy == "bps" else CooperativePlayer(view, nearby, rules, attachment)


def cut_views(
    radio_map: RadioMap,
    rules: Rules,
    on_air: Floats | None = None,
    limits: tuple[Floats, Floats] | None = None,
) -> dict[str, TeamView]:
    """Each team's share of a map. `limits` are the least and greatest levels [cell, carrier]."""
    network = radio_map.network
    least, greatest = limits or (network.uniform(0, 0), network.uniform())
    return {
        team: TeamView(
            team,
            radio,
            Choices.between(rules.levels, least[own], greatest[own]),
            None if on_air is None else on_air[own],
        )
        for (team, radio), own in zip(radio_map.by_team().items(), network.teams.values(), strict=True)
    }


def new_players(
    views: Mapping[str, TeamView], policy: Policy, rules: Rules, attachment: Attachment
) -> dict[str, Player]:
    """In order of play."""
    network = next(iter(views.values())).radio.network
    near: dict[str, set[str]] = {team: set() for team in views}
    if policy == "cooperative":
        for team, view in views.items():
            for other in view.radio.teams_heard - {team}:
                near[team].add(other)
                near[other].add(team)
    return {
        team: new_player(policy, views[team], [views[t].radio for t in sorted(near[team])], rules, attachment)
        for team in network.order
    }


def play(
    network: Network,
    players: Mapping[str, Player],
    phases: int,
    max_rounds: int,
    on_move: Callable[[Floats], None] | None = None,
) -> Plan:
    """Teams take turns in the order of `players`. `on_move` sees the opening and every move."""
    seats = {team: Seat(player) for team, player in players.items()}
    levels = network.uniform(0, 0)
    for team, seat in seats.items():
        levels[network.teams[team]] = seat.levels
    if on_move:
        on_move(levels)
    rounds = []
    for _ in range(phases):
        played, moved = 0, True
        while moved and played < max_rounds:
            moved = False
            for team, seat in seats.items():
                if seat.take_turn(played, levels.take(seat.player.cells, axis=0)):
                    levels[network.teams[team]], moved = seat.levels, True
                    if on_move:
                        on_move(levels)
            played += 1
        rounds.append(played)
        for seat in seats.values():
            seat.close_phase(levels.take(seat.player.cells, axis=0))
    return Plan(levels, tuple(rounds), seats)


def plan(
    radio_map: RadioMap,
    policy: Policy = "bps",
    rules: Rules | None = None,
    *,
    attachment: Attachment | None = None,
    on_air: Floats | None = None,
    limits: tuple[Floats, Floats] | None = None,
) -> Plan:
    """Plan a whole map. `on_air` is the last plan, from which `cooperative` starts."""
    rules = rules or Rules()
    views = cut_views(radio_map, rules, on_air, limits)
    players = new_players(views, policy, rules, attachment or NATIVE_ATTACHMENT[policy])
    return play(radio_map.network, players, phase_count(policy, radio_map.network), rules.max_rounds)


def compile_kernels(policy: Policy) -> None:
    """Play a one-tile game, so that compiling is over before anyone waits for a turn."""
    carriers = [Carrier(id=f"c{i}", freq_mhz=1000 + i, bandwidth_mhz=10, noise_dbm=-95) for i in range(2)]
    cell = Cell(id="m", team_id="t", tier="macro", x_m=0, y_m=0, max_power_w=1, carrier_ids=("c0", "c1"))
    first = np.zeros((2, 1, 1), dtype=np.int64)
    radio_map = RadioMap(
        Network(carriers, [cell]),
        ("z",),
        np.zeros((1, 2)),
        np.ones(1),
        first[0, 0],
        first,
        np.full(first.shape, 1e-9),
    )
    plan(radio_map, "bps")  # every leader reports the bps payoff
    plan(radio_map, policy)
