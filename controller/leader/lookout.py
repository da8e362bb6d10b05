"""Once a report period: what has changed, and does it call for a game or a rollback?"""

import numpy as np

from controller.leader.agenda import Agenda
from controller.leader.drift import propagation_drift_db, traffic_drift
from controller.leader.games import Games
from controller.leader.knowledge import Snapshot
from controller.leader.safety import Safety
from controller.leader.saved import Saved
from controller.leader.stations import differs
from controller.leader.team import Team
from controller.model.service import MIN_SINR, serve
from controller.wire.levels import digest_of
from controller.wire.topics import AIR, Address

_MARGINAL_SINR = 2 * MIN_SINR
_SOME_UES, _SILENT_PERIODS = 3, 3
_SAVE_GAINS_S = 60.0


class Lookout:
    def __init__(self, team: Team, agenda: Agenda, games: Games, safety: Safety) -> None:
        self._team, self._agenda, self._games, self._safety = team, agenda, games, safety
        self._next_s = self._save_s = 0.0
        self._saved_for: Snapshot | None = None
        self._stale = False
        self._silent_periods = np.zeros(len(team.knowledge.counted), dtype=np.int64)  # [tile]

    def on_tick(self) -> None:
        team, now_s = self._team, self._team.mail.now_s
        if now_s < self._next_s:
            return
        self._next_s = now_s + team.inventory.report_period_s
        snapshot = team.knowledge.snapshot()
        team.neighbours.hear_cells_of(snapshot.radio.teams_heard)
        self._mark_marginal(snapshot)
        if not team.tenure.held:
            return
        blindness = team.blindness()
        self._say_if_stale(blindness == "stale")
        if self._safety.guard_has_expired():
            team.controls.hold = None
            team.save_control()
            self._agenda.reasons.add("repair")
        if not blindness and not self._games.rollout:
            self._safety.check_service()
        if not blindness and not self._games.match:
            self._watch_triggers(snapshot)
            if now_s >= self._save_s or team.played_from is not self._saved_for:
                self._save_s, self._saved_for = now_s + _SAVE_GAINS_S, team.played_from
                team.mail.save(Saved(gains=digest_of(snapshot.radio)))

    def _say_if_stale(self, stale: bool) -> None:
        if stale and not self._stale:
            self._team.mail.warn(f"no reports for {self._team.report_age_s:.0f} s; holding the plan on air")
        elif self._stale and not stale:
            self._team.mail.info("reports are back")
        self._stale = stale

    def _mark_marginal(self, snapshot: Snapshot) -> None:
        team = self._team
        sinr = serve(snapshot.radio, team.neighbours.all_levels(), team.attachment).sinr.max(axis=0)
        team.knowledge.model_sinr[snapshot.tiles] = sinr
        team.knowledge.marginal[snapshot.tiles] = sinr < _MARGINAL_SINR
        if self._safety.watch:
            team.knowledge.marginal |= self._safety.watch.lost
        # A tile that had UEs, is served only just by the model, and stays silent, is not served.
        silent = (team.knowledge.counted == 0) & (snapshot.ues >= _SOME_UES) & (self._games.match is None)
        silent &= (team.knowledge.model_sinr > MIN_SINR) & (team.knowledge.model_sinr < _MARGINAL_SINR)
        self._silent_periods = (self._silent_periods + 1) * silent
        if (dark := self._silent_periods >= _SILENT_PERIODS).any() and team.played_from:
            self._silent_periods[dark] = 0
            self._games.owed |= team.knowledge.distrust(dark)

    def _watch_triggers(self, snapshot: Snapshot) -> None:
        team, reasons, now_s = self._team, self._agenda.reasons, self._team.mail.now_s
        if then := team.played_from:
            limits = team.config.triggers
            reasons.watch("traffic", traffic_drift(then, snapshot) > limits.traffic_threshold, now_s)
            reasons.watch(
                "propagation", propagation_drift_db(then, snapshot) > limits.propagation_threshold_db, now_s
            )
        astray = [
            o
            for o, levels in self._games.expected.items()
            if differs(team.neighbours.on_air_levels(o), levels).any()
        ]
        # Their last word may simply have been lost.
        team.mail.subscribe(*(Address(AIR, other) for other in astray), again=True)
        plan, stations = team.controls.plan, team.stations
        if stations.stuck_expired():
            reasons.add("repair")
        off_plan = plan is not None and bool(np.any(differs(plan, stations.applied) & ~stations.fixed))
        reasons.watch(
            "repair", self._games.owed or (bool(astray or off_plan) and not team.config.advise_only), now_s
        )
