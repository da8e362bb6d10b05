"""`bpsctl plan`."""

import time
from dataclasses import asdict, dataclass

import numpy as np

from controller.game import planner
from controller.game.cautions import cautions, guess_cautions
from controller.game.limits import limit_levels
from controller.game.policy import AnyPolicy
from controller.model.arrays import Floats
from controller.model.figures import score, team_speeds_mbps, worst_team
from controller.model.guesses import known_carriers, without_guesses
from controller.model.radio_map import RadioMap
from controller.model.traffic import deliver
from controller.planning.single_plan import chance_kept, with_shutdown
from controller.policies.assured import Assured
from controller.policies.plan_config import PlanConfig
from controller.progress import progress
from controller.warning import NamedWarning


@dataclass(frozen=True, eq=False)
class Planned:
    radio: RadioMap  # without guessed carriers, if the plan is for equipment
    levels: Floats
    game: planner.Plan
    solve_s: float
    figures: dict[str, float]
    full_power: dict[str, float]
    warnings: list[NamedWarning]


def plan_map(
    radio: RadioMap,
    policy: AnyPolicy,
    config: PlanConfig,
    on_air: Floats | None = None,
    for_equipment: bool = False,
) -> Planned:
    network = radio.network
    known = known_carriers(network)
    warnings = guess_cautions(network, for_equipment=for_equipment)
    if for_equipment and known.any():
        radio = without_guesses(radio)
        if on_air is not None:
            on_air = (on_air * known)[[network.cell_index[cell.id] for cell in radio.network.cells]]
        network = radio.network
    limits = limit_levels(network, np.arange(len(network.cells)), config.limits)
    if for_equipment and not known.any():  # the plan has no rows, so its figures show no change
        limits = (network.uniform(), network.uniform())
    planner.compile_kernels(type(policy)())
    began_s = time.perf_counter()
    game = planner.plan(radio, policy, on_air=on_air, limits=limits)
    levels = game.levels
    assured = policy if isinstance(policy, Assured) and radio.demand_mbps is not None else None
    if assured and radio.mode == "uniform-back-off":
        levels = with_shutdown(radio, levels, limits, assured)
    solve_s = time.perf_counter() - began_s
    with progress("Judging the plan"):
        both = levels, network.uniform()
        figures, full_power = (asdict(score(radio, each, policy.attachment)) for each in both)
        speeds_mbps, full_mbps = (
            team_speeds_mbps(radio, deliver(radio, each, policy.attachment)) for each in both
        )
        figures |= worst_team(speeds_mbps, full_mbps, policy.promise_mbps(full_mbps))
        warnings += cautions(policy, radio, levels, list(network.teams))
        if assured:
            figures["confidence"] = chance_kept(radio, levels, assured)
    return Planned(radio, levels, game, solve_s, figures, full_power, warnings)
