"""The emulated RAN in the field: it carries the truth, and tells late only what its operator knows."""

from collections import deque

from controller.game.traffic.flow import FlowModel
from controller.model.arrays import Floats
from controller.model.network import Network
from controller.model.radio_map import RadioMap
from controller.model.service import Service
from controller.policies.assured import Assured
from controller.wire.ran import Report
from ran_emulator.field.field import Field
from ran_emulator.field.scorecard import Scorecard
from ran_emulator.field.truth import camped_in
from ran_emulator.radio.counting import CampedService
from ran_emulator.ran.model_ran import Ran
from ran_emulator.ran.population import FieldPopulation
from ran_emulator.settings import RanSettings


class FieldRan(Ran):
    """Whatever its leaders play, it is scored by the promise of `judge`."""

    def __init__(self, field: Field, settings: RanSettings, boot: str, judge: Assured) -> None:
        super().__init__(field.true, settings, field.attachment, boot)
        self.field = field
        self.judge = judge
        self.score = Scorecard(judge)
        self._demand = FieldPopulation(field, settings)
        self._late: deque[tuple[float, str, Report]] = deque()  # when it is due, and its team
        self._due_s = 0.0  # the present period's reports, from the start of the run
        self._run_up()

    def _run_up(self) -> None:
        """The network was at full power before the run, so the reports of that time are on their way."""
        period_s = self.settings.reports.period_s
        for ago in range(int(self.settings.late_s / period_s), 0, -1):
            self._begin_period(-ago * period_s)
            while self._pending:
                self._report(*self._pending.pop())

    def on_tick(self) -> None:
        periods = self.periods
        super().on_tick()
        if self.periods > periods:
            truth = self.truth()
            self.score.add_watts(truth.figures.consumed_w, truth.full_power.consumed_w)
            self.score.add_speeds(truth.team_mbps, truth.full_power_team_mbps)
        while self._late and self._late[0][0] <= self._elapsed_s:
            _, team, report = self._late.popleft()
            super()._send(team, report)

    def _begin_period(self, elapsed_s: float) -> None:
        super()._begin_period(elapsed_s)
        self._due_s = elapsed_s + self.settings.late_s

    def _solve(self, radio: RadioMap, heard: Floats, last: Service | None) -> Service:
        if isinstance(self.field.model, FlowModel):  # whose physics is that of every emulated RAN
            return super()._solve(radio, heard, last)
        flow = self.field.model.carry(heard, radio.ues)
        measured = self._serve(radio, heard)
        return CampedService(
            measured.server, measured.sinr, flow.speed_mbps, flow.active, flow.load, camped=camped_in(flow)
        )

    def _told_network(self) -> Network:
        return self.field.told.network

    def _send(self, team: str, report: Report) -> None:
        self._late.append((self._due_s, team, report))
