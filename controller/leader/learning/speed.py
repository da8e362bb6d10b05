"""A team's user speed and watts now, beside what full power would give.

Counters are by serving cell and may be late, while the promise is by planned tile and holds now. So a model
of the neighbourhood is fitted to them, and each tile is corrected by how far its cell's last counters missed.
"""

from collections.abc import Sequence
from dataclasses import replace
from statistics import NormalDist

import numpy as np

from controller.game.traffic.flow import Flow, FlowModel
from controller.game.traffic.neighbourhood import Neighbourhood
from controller.leader.commanding.stations import Stations
from controller.leader.learning.knowledge import Knowledge
from controller.leader.learning.planned_traffic import Traffic
from controller.leader.team import Team
from controller.model.arrays import Floats
from controller.model.efficiency import CellKpis, demand_mbps_of
from controller.model.energy import consumed_w
from controller.model.inventory import DEFAULT_DEMAND_MBPS
from controller.model.radio_map import RadioMap, joined_efficiency
from controller.model.standby import Standby
from controller.model.traffic import activity
from controller.wire.control import PROMISE_TOLERANCE, Speed

_NEW_SHARE = 0.4  # of one period in the demand
# Counters show a team's speed only while its own cells carry half of its UEs, and hardly any have strayed.
_LEAST_OWN = 0.5
_MOST_STRAYED = 0.2


class SpeedMeter:
    def __init__(self, team: Team, knowledge: Knowledge, traffic: Traffic, stations: Stations) -> None:
        self._team = team
        self._knowledge = knowledge
        self._traffic = traffic
        self._stations = stations
        self.reading: Speed | None = None
        self.modelled_mbps = 0.0  # the speed before any correction
        self.advice: Floats | None = None  # [cell, carrier] an adviser's last plan
        self._advised_w = 0.0  # what that would save
        self._model: FlowModel | None = None
        self._snapshot = knowledge.snapshot()  # that the model was made from
        self._made_from: Sequence[object] = ()
        self._efficiency = np.ones(len(team.network.cells))  # as the model has it
        self._flows: tuple[Flow, Flow] | None = None  # on air, and at full power
        self._throughput_bias = np.ones(len(team.own))  # [own cell] modelled over counted speed
        self._carried_shares = np.ones(len(team.own))  # [own cell] counted over modelled traffic
        self._measured_s = -np.inf
        self._counted_s = team.mail.now_s

    def read(self, nearby: Sequence[RadioMap], on_air: Floats) -> bool:
        """True if it took in new counters of speed."""
        traffic = self._traffic
        is_known = traffic.demand_mbps or traffic.counted.shows_traffic
        if not is_known or not len(self._knowledge.snapshot().tiles):
            return False
        model = self._model_of(nearby, on_air)
        taken = traffic.counted.take(on_air, again=not traffic.planned)
        measured = taken is not None and self._fit(model, *taken)
        now_s = self._team.mail.now_s
        self._measured_s = now_s if measured else self._measured_s
        is_fresh = (
            now_s - self._measured_s <= self._team.config.timing.stale_periods * traffic.counted.period_s
        )
        if not is_fresh:
            self._throughput_bias[:] = 1.0
        now = self._carry(model, on_air, self._standby())
        self._flows = now, self._carry(model, self._team.network.uniform())
        self.reading = self._speed(model, *self._flows, is_fresh)
        if self.advice is not None:
            self._advised_w = self._watts(self._flows[0].output) - self._watts(
                self._carry(model, self.advice).output
            )
        return measured

    def _standby(self) -> Standby | None:
        """Carriers that cycle follow the traffic of now, and the model's is old. So it may wake them too."""
        if self._team.standby != "cycles":
            return None
        standby = Standby.none(self._team.network.has_carrier.shape)
        for whole, own in zip(standby, self._stations.wakes.sent, strict=True):
            whole[self._team.own] = own
        return standby

    def _speed(self, model: FlowModel, flow: Flow, full: Flow, is_fresh: bool) -> Speed:
        team = self._team
        stations = self._stations
        traffic = self._traffic
        throughput_bias = np.ones(len(team.network.cells) + 1)
        throughput_bias[team.own] = self._throughput_bias
        active = flow.active * (model.near.team == 0)
        self.modelled_mbps = float(_speeds_mbps(model, flow)[0])
        speed_mbps = self.modelled_mbps * active.sum() / (active @ throughput_bias[flow.server] or 1.0)
        is_shown = is_fresh and self._counters_cover(model, flow)
        full_mbps = _speeds_mbps(model, full)[:1]
        promised = team.policy.promise_mbps(full_mbps)
        promise_mbps = 0.0 if promised is None else float(promised[0])
        full_output = stations.available * activity(full.load[team.own])
        output = stations.applied * activity(flow.load[team.own])
        output = np.where(stations.unreachable[:, None], full_output, output)
        return Speed(
            user_mbps=speed_mbps,
            promise_mbps=promise_mbps,
            full_power_mbps=full_mbps[0],
            measured=is_shown,
            demand_mbps=traffic.demand_mbps or DEFAULT_DEMAND_MBPS,
            consumed_w=consumed_w(team.network, output, team.own).sum(),
            full_power_consumed_w=consumed_w(team.network, full_output, team.own).sum(),
            radiated_w=(output * team.network.max_power_w[team.own]).sum(),
            full_power_radiated_w=(full_output * team.network.max_power_w[team.own]).sum(),
            saved_kwh=traffic.saved_kwh,
            advised_kwh=traffic.advised_kwh if team.config.advise_only else None,
            confidence=_chance_above(speed_mbps, promise_mbps, traffic.log_sigma) if is_shown else None,
        )

    def _counters_cover(self, model: FlowModel, flow: Flow) -> bool:
        """After a fade, UEs crowd onto other teams' cells, whose counters this leader does not see."""
        ues = flow.ues * (model.near.team == 0)
        on_own = flow.by_server(ues)[self._team.own]
        counted = on_own @ np.minimum(self._carried_shares, 1.0)
        return bool(counted >= max(_LEAST_OWN * ues.sum(), (1 - _MOST_STRAYED) * on_own.sum()))

    def _watts(self, output: Floats) -> float:
        return float(consumed_w(self._team.network, output[self._team.own], self._team.own).sum())

    def count_saving(self) -> None:
        """Once a report period, at the watts of the last reading."""
        now_s = self._team.mail.now_s
        span_h = min(now_s - self._counted_s, 2 * self._team.inventory.report_period_s) / 3600
        if last := self.reading:
            self._traffic.saved_kwh += (last.full_power_consumed_w - last.consumed_w) * span_h / 1000
            self._traffic.advised_kwh += self._advised_w * span_h / 1000
        self._counted_s = now_s

    def slows_neighbours(self) -> bool:
        """Whether, by the model, a team with tiles on this team's cells has less than its promise."""
        if not (self._model and self._flows):
            return False
        flow, full = self._flows
        part = self._model.near.team
        promise_mbps = self._team.policy.promise_mbps(_speeds_mbps(self._model, full))
        guests = part[np.isin(flow.server, self._team.own) & (flow.active > 0) & (part > 0)]
        return promise_mbps is not None and bool(
            (_speeds_mbps(self._model, flow) < PROMISE_TOLERANCE * promise_mbps)[guests].any()
        )

    def under(self, levels: Floats) -> tuple[float | None, Floats | float]:
        """With the whole network at `levels`: the team's modelled speed, and activity [own cell, carrier]."""
        if not (model := self._model):
            return None, 1.0
        flow = self._carry(model, levels)
        return float(_speeds_mbps(model, flow)[0]), activity(flow.load[self._team.own])

    def modelled_at(self, levels: Floats) -> float:
        return self.under(levels)[0] or 0.0

    def _model_of(self, nearby: Sequence[RadioMap], on_air: Floats) -> FlowModel:
        """Made anew after each game, which is when neighbours tell of their tiles, and if UEs belie it."""
        team = self._team
        snapshot = self._knowledge.snapshot()
        made_from = [self._traffic.planned or snapshot, len(snapshot.tiles), *nearby]
        if not self._model or made_from != self._made_from or self._knowledge.belies(self._snapshot, on_air):
            radio = snapshot.radio.with_demand(self._traffic.demand_mbps or DEFAULT_DEMAND_MBPS)
            near = Neighbourhood([radio, *nearby], team.own, team.policy.attachment, movable=0)
            self._snapshot = snapshot
            self._model = FlowModel(near, team.own)
            self._made_from = made_from
            self._refit(self._model)
        return self._model

    def _refit(self, model: FlowModel) -> None:
        own, *nearby = model.near.parts
        self._efficiency = joined_efficiency([replace(own, efficiency=self._traffic.efficiency()), *nearby])
        model.near.refit(self._efficiency, self._traffic.demand_mbps or DEFAULT_DEMAND_MBPS)

    def _carry(self, model: FlowModel, levels: Floats, standby: Standby | None = None) -> Flow:
        """Since the last game, the neighbours' UEs are taken to have come and gone as the team's have."""
        ues = self._traffic.ues()[self._snapshot.tiles]
        planned = self._traffic.planned
        moved = np.median(ues / planned.ues) if planned and len(planned.ues) == len(ues) else 1.0
        counted = self._knowledge.counted[self._snapshot.tiles]
        every = np.concatenate([counted, *(part.ues * moved for part in model.near.parts[1:])])
        return model.carry(levels, every, standby)

    def _carried(self, model: FlowModel, levels: Floats) -> CellKpis:
        return CellKpis._make(each[self._team.own] for each in self._carry(model, levels).kpis())

    def _fit(self, model: FlowModel, counted: CellKpis, levels: Floats) -> bool:
        """To counters that were measured under `levels`. True if they show a speed."""
        traffic = self._traffic
        share = _NEW_SHARE if traffic.demand_mbps else 1.0
        for _ in range(1 if traffic.demand_mbps else 8):  # from loads alone, the first takes a few tries
            before_mbps = traffic.demand_mbps or DEFAULT_DEMAND_MBPS
            found_mbps = demand_mbps_of(counted, self._carried(model, levels)) or before_mbps
            traffic.demand_mbps = before_mbps + share * (found_mbps - before_mbps)
            self._refit(model)
        if traffic.planned:  # before the first game, no neighbour has told of its load
            traffic.fit.learn(counted, self._carried(model, levels), self._efficiency[self._team.own])
            self._refit(model)
        modelled = self._carried(model, levels)
        shares = np.where(np.isnan(counted.ues), counted.mbps, counted.ues) / (
            np.where(np.isnan(counted.ues), modelled.mbps, modelled.ues) + 1e-9
        )
        self._carried_shares = np.where(np.isnan(shares), self._carried_shares, shares)
        throughput_bias = modelled.speed_mbps() / (counted.speed_mbps() + 1e-9)
        if traffic.counted.period_s < 60:  # so short a period is noisy
            throughput_bias = np.sqrt(throughput_bias * self._throughput_bias)
        self._throughput_bias = np.where(
            np.isnan(counted.mbps), self._throughput_bias, np.nan_to_num(throughput_bias, nan=1.0)
        )
        return bool(np.isfinite(throughput_bias).any())


def _speeds_mbps(model: FlowModel, flow: Flow) -> Floats:
    return flow.speeds_mbps(model.near.team, len(model.near.parts))


def _chance_above(speed_mbps: float, promise_mbps: float, log_sigma: float) -> float:
    if not speed_mbps or not promise_mbps:
        return float(speed_mbps >= promise_mbps)
    return NormalDist(0, log_sigma or 1e-9).cdf(np.log(speed_mbps / (PROMISE_TOLERANCE * promise_mbps)))
