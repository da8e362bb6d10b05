"""What an operator should hear before a plan goes on air."""

from collections.abc import Sequence

import numpy as np

from controller.game.policy import AnyPolicy
from controller.model.arrays import Floats
from controller.model.figures import team_speeds_mbps
from controller.model.guesses import WAY_OUT, known_carriers
from controller.model.inventory import DEFAULT_DEMAND_MBPS
from controller.model.network import Network
from controller.model.radio_map import RadioMap
from controller.model.service import least_rsrp_w, serving_rsrp_w
from controller.model.traffic import deliver
from controller.text import counted, listed
from controller.warning import NamedWarning


def cautions(policy: AnyPolicy, radio: RadioMap, levels: Floats, teams: Sequence[str]) -> list[NamedWarning]:
    """Whether `levels` halve the user speed of any of `teams`, put a macro to sleep, or leave a tile weak.

    Only a policy that promises nothing is judged. Speeds are those under the map's own demand, or else the
    default.
    """
    if policy.promises:
        return []
    network = radio.network
    found = []
    demand_mbps = DEFAULT_DEMAND_MBPS if radio.demand_mbps is None else float(radio.demand_mbps.mean())
    radio = radio.with_demand(demand_mbps)
    now, full = (
        team_speeds_mbps(radio, deliver(radio, x, policy.attachment)) for x in (levels, network.uniform())
    )
    shares = dict(
        zip(network.teams, np.divide(now, full, out=np.ones(len(full)), where=full > 0), strict=True)
    )
    if halved := sorted((team for team in teams if shares[team] <= 0.5), key=shares.__getitem__):
        named = listed([f"{team} ({shares[team]:.0%})" for team in halved])
        sentence = (
            f"at {demand_mbps:g} Mb/s a UE, user speed falls to half of full power's or less in {named}"
        )
        found.append(
            NamedWarning("speed_halved", sentence, teams={team: float(shares[team]) for team in halved})
        )
    asleep = network.is_macro & network.has_carrier.any(axis=1) & ~levels.any(axis=1)
    if macros := [network.cells[i].id for team in teams for i in network.teams[team].tolist() if asleep[i]]:
        sentence = f"every carrier sleeps on macro{'s' * (len(macros) > 1)} {listed(macros)}"
        found.append(NamedWarning("macros_asleep", sentence, cells=macros))
    return found + floor_cautions(policy, radio, levels, teams)


def floor_cautions(
    policy: AnyPolicy, radio: RadioMap, levels: Floats, teams: Sequence[str]
) -> list[NamedWarning]:
    """Whether `levels` push a tile of `teams` under the floor on RSRP, or lower one that is under it."""
    if policy.promises:
        return []
    least_w = least_rsrp_w(radio, policy.rules.min_rsrp_w, policy.attachment)
    is_ours = np.isin(radio.planned, np.concatenate([radio.network.teams[team] for team in teams]))
    is_weak = is_ours & (serving_rsrp_w(radio, levels, policy.attachment) < least_w)
    if not (tiles := int(is_weak.sum())):
        return []
    weak = sorted(radio.network.teams_of(radio.planned[is_weak]))
    sentence = (
        f"RSRP falls below {policy.rules.min_rsrp_dbm:g} dBm, or further below it, on "
        f"{counted(tiles, 'tile')} of {listed(weak)}"
    )
    return [NamedWarning("weak_signal", sentence, tiles=tiles, teams=weak)]


def guess_cautions(network: Network, *, for_equipment: bool) -> list[NamedWarning]:
    """What becomes of the carriers that the map only guesses at."""
    if not (guessed := int((network.has_carrier & ~known_carriers(network)).sum())):
        return []
    outcome = (
        f"they get no row, and the plan does not count on them; to plan them, {WAY_OUT}"
        if for_equipment
        else "this plan counts on them, so it is only a study; to put one on air, give --format equipment"
    )
    sentence = f"{guessed:,} of the map's {network.has_carrier.sum():,} carriers are guessed: {outcome}"
    return [NamedWarning("guessed_carriers", sentence, carriers=guessed)]
