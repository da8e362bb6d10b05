"""The strategies that are compared: the policies, and what operators run today."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from itertools import product

import numpy as np

from controller.errors import UserError
from controller.game.planner import plan
from controller.model.arrays import Floats
from controller.model.figures import team_speeds_mbps, worst_team
from controller.model.inventory import PLANNED, STRONGEST, Attachment
from controller.model.network import Network
from controller.model.radio_map import RadioMap
from controller.model.threshold_sleep import Thresholds
from controller.model.traffic import deliver
from controller.policies import POLICIES, Rules
from ran_emulator.lab.blanking import EICIC, LP_ABS, blanked
from ran_emulator.lab.result import Result, result_of
from ran_emulator.lab.threshold_baseline import THRESHOLD_SLEEP, settled_levels

Step = Callable[[], None]  # called after each piece of a long experiment


def _uniform(network: Network, macro: float, micro: float) -> Floats:
    return np.maximum(network.uniform(macro, micro), network.least_levels())


def best_uniform(radio_map: RadioMap, rules: Rules, attachment: Attachment = STRONGEST) -> Result:
    """The one macro level and one micro level with the best geometric-mean throughput."""
    network = radio_map.network
    macro_levels = rules.levels if network.is_macro.any() else rules.levels[:1]
    micro_levels = rules.levels[:1] if network.is_macro.all() else rules.levels
    results = (
        result_of(radio_map, _uniform(network, *pair), attachment)
        for pair in product(macro_levels, micro_levels)
    )
    return max(results, key=lambda result: result.figures.geomean_mbps)


# Each with the attachment that it has unless every strategy is held to one cell a UE.
BASELINES: dict[str, tuple[Attachment, Callable[[RadioMap, Rules, Attachment], Result]]] = {
    "max-power": (PLANNED, lambda radio, _, rule: result_of(radio, radio.network.uniform(), rule)),
    "min-power": (
        PLANNED,
        lambda radio, rules, rule: result_of(
            radio, _uniform(radio.network, rules.levels[1], rules.levels[1]), rule
        ),
    ),
    "eicic": (STRONGEST, lambda radio, _, rule: blanked(radio, EICIC, rule)),
    "lp-abs": (STRONGEST, lambda radio, _, rule: blanked(radio, LP_ABS, rule)),
    "best-uniform": (STRONGEST, best_uniform),
}
SATURATED_POLICIES = tuple(name for name, policy in POLICIES.items() if policy.native_demand_mbps is None)


@dataclass(frozen=True)
class Bench:
    """The conditions under which strategies are scored. The traffic is the map's."""

    rules: Rules = field(default_factory=Rules)
    attachments: Mapping[str, Attachment] = field(default_factory=dict)  # by strategy, if not its own
    policies: tuple[str, ...] = SATURATED_POLICIES
    thresholds: Thresholds | None = None  # the baseline's; it takes part only where traffic is finite

    @property
    def savers(self) -> tuple[str, ...]:
        """The strategies whose levels follow the traffic."""
        return (THRESHOLD_SLEEP, *self.policies) if self.thresholds else self.policies

    @property
    def strategies(self) -> tuple[str, ...]:
        return *BASELINES, *self.savers

    def run(self, radio_map: RadioMap, strategy: str, on_air: Floats | None = None) -> Result:
        if strategy in BASELINES:
            own, baseline = BASELINES[strategy]
            attachment = self.attachments.get(strategy, own)
            result = baseline(radio_map, self.rules, attachment)
        elif strategy == THRESHOLD_SLEEP and self.thresholds:
            attachment = self.attachments.get(THRESHOLD_SLEEP, STRONGEST)
            levels = settled_levels(radio_map, attachment, self.thresholds, on_air)
            result = result_of(radio_map, levels, attachment)
        else:
            policy = POLICIES[strategy](self.rules, self.attachments.get(strategy))
            attachment = policy.attachment
            result = result_of(radio_map, plan(radio_map, policy, on_air=on_air).levels, attachment)
        full_mbps = team_speeds_mbps(radio_map, deliver(radio_map, radio_map.network.uniform(), attachment))
        promises = (POLICIES[name](self.rules).promise_mbps(full_mbps) for name in self.policies)
        promise_mbps = next((each for each in promises if each is not None), None)
        return replace(
            result, teams={**worst_team(team_speeds_mbps(radio_map, result.service), full_mbps, promise_mbps)}
        )

    def with_rules(self, **changes: object) -> "Bench":
        return replace(self, rules=self.rules.model_copy(update=changes))

    def compare(self, radio_map: RadioMap, step: Step = lambda: None) -> dict[str, Result]:
        require_ues(radio_map)
        results = {}
        for strategy in self.strategies:
            results[strategy] = self.run(radio_map, strategy)
            step()
        return results


def require_ues(radio_map: RadioMap) -> None:
    if not radio_map.ues.any():
        raise UserError("the map has no UEs, so there is nothing to score")
