# No rule needs the emulator, so all work in front of a real RAN.
groups:
  - name: bps
    rules:
      - record: bps:teams_without_leader:count
        expr: >
          (max(bps_network_teams) or max(last_over_time(bps_network_teams[1d])))
          - (count(max by (team) (bps_leading) == 1) or vector(0))
      - record: bps:unanswered:bool
        expr: max by (team) (bps_ran_answering and bps_broker_connected == 1) == 0
      # A change takes minutes where carriers drain. One that fails leaves stuck carriers.
      - record: bps:applying:bool
        expr: max by (team) (bps_state{state="applying"})
      - record: bps:unserved:ratio
        expr: sum(bps_unserved_ratio * bps_ues) / clamp_min(sum(bps_ues), 1)

      # A dead daemon exports nothing, so its teams are named from the past.
      - alert: LeaderDown
        expr: >
          (
            max by (team) (max_over_time(bps_leading[1h]))
            unless on (team) (bps_leading == 1)
            unless on () (bps:teams_without_leader:count <= 0)
            unless on (team) bps:unanswered:bool
          ) or (
            max by (team) (bps_advise_only == 1)
            and on (team) (min_over_time(bps_advise_only[1h]) == 0)
          )
        for: 30s
        labels: {severity: warning}
        annotations:
          summary: Team {{ $labels.team }} has no leader.
      - alert: TeamsWithoutLeader
        expr: bps:teams_without_leader:count > (count(bps:unanswered:bool) or vector(0)) or absent(bps_network_teams)
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: Some teams have no leader; `bpsctl status` names them.
      - alert: RanSilent
        expr: count(bps:unanswered:bool)
        for: 30s
        labels: {severity: critical}
        annotations:
          summary: The RAN does not answer the leaders of {{ $value }} teams.
      - alert: StaleReports
        expr: max by (team) (bps_state{state="stale"})
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: Team {{ $labels.team }} gets no fresh reports, and holds its plan.
      - alert: CoverageLost
        expr: >
          bps:unserved:ratio > 0.02
          or max by (team) (bps_unserved_ratio) > 0.2
          or max(ran_unserved_ratio - ran_full_power_unserved_ratio) > 0.02
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: >-
            {{ $value | humanizePercentage }} of the UEs of
            {{ with $labels.team }}team {{ . }}{{ else }}the network{{ end }} have no service.
      - alert: UesVanished
        expr: max by (team) (bps_vanished_ues) > 0
        for: 30s
        labels: {severity: critical}
        annotations:
          summary: "{{ $value }} UEs of team {{ $labels.team }} fell silent as their cell's signal weakened."
      - alert: HoldForgotten
        expr: count(bps_held_seconds > 86400)
        labels: {severity: warning}
        annotations:
          summary: "{{ $value }} teams have been paused or rolled back for over a day."
      - alert: LimitBreached
        expr: max by (team) (bps_limits_breached + bps_pins_overruled) > 0 unless on (team) bps:applying:bool
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: Team {{ $labels.team }} has a carrier or a pin outside its limit.
      - alert: CallsRefused
        expr: sum(increase(bps_calls_refused_total[10m])) > 0
        labels: {severity: warning}
        annotations:
          summary: A leader calls games too often, and is ignored; the others' logs name it.
      - alert: SettingsRefused
        expr: min by (instance) (bps_settings_valid) == 0
        labels: {severity: warning}
        annotations:
          summary: The daemon at {{ $labels.instance }} refused its new settings, and keeps the old.
      - alert: PromiseBroken
        expr: min by (team) (bps_user_speed_bytes_per_second / bps_promised_speed_bytes_per_second) < 0.95
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: The users of team {{ $labels.team }} get {{ $value | humanizePercentage }} of the speed promised.
      - alert: PlanTakenBack
        expr: max by (team) (increase(bps_guard_rollbacks_total[10m])) > 0
        labels: {severity: warning}
        annotations:
          summary: Team {{ $labels.team }} took a plan back because measured service fell.
      - alert: CommandNotApplied
        expr: >
          count by (team) (abs(bps_wanted_tx_power_watts - bps_tx_power_watts) / bps_max_tx_power_watts > 0.01)
          unless on (team) bps:applying:bool
          or max by (team) (bps_stuck_carriers) > 0
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: A base station of team {{ $labels.team }} does not transmit what it was told.
      - alert: CellDown
        expr: max by (team) (bps_cells_down) > 0
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: A cell of team {{ $labels.team }} is out of service.
      - alert: CarrierCapped
        expr: max by (team) (bps_capped_carriers) > 0
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: Someone else has locked or lowered {{ $value }} carriers of team {{ $labels.team }}.
      - alert: GameFailed
        expr: max by (team) (increase(bps_games_total{outcome="failed"}[10m])) > 0
        labels: {severity: warning}
        annotations:
          summary: A game of team {{ $labels.team }} failed; see `bpsctl history`.
      - alert: BrokerLinkFaulty
        expr: max by (instance, fault) (bps_link_faults) > 0
        for: 30s
        labels: {severity: warning}
        annotations:
          summary: The daemon at {{ $labels.instance }} has a {{ $labels.fault }} fault at the broker; its /healthz says what.
      - alert: StateNotSaved
        expr: >
          max by (instance) (increase(bps_store_errors_total[30m])) > 0
          or max by (instance) (bps_stores_set_aside_total) > 0
        labels: {severity: warning}
        annotations:
          summary: The daemon at {{ $labels.instance }} lost state or cannot save it; check its pins and pauses.
      - alert: DeviceLost
        expr: min by (device) (bps_gateway_device_connected) == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: The gateway cannot reach device {{ $labels.device }}.
      # A period's files may come most of a period after its end, and the gateway then waits for stragglers.
      - alert: FilesStopped
        expr: >
          time() - (bps_gateway_period_end_timestamp_seconds or process_start_time_seconds)
          > 3 * bps_gateway_period_seconds
        labels: {severity: warning}
        annotations:
          summary: The gateway has had no reports or counters for three periods.
      - alert: NoConfirmedCommit
        expr: max by (device) (bps_gateway_device_watchdog == 0 and on (instance) bps_gateway_writes_allowed == 1)
        labels: {severity: warning}
        annotations:
          summary: Device {{ $labels.device }} will keep its last levels if the gateway dies.
      - alert: CarrierLeftLocked
        expr: max by (device) (bps_gateway_left_locked_carriers) > 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: The gateway left {{ $value }} carriers of device {{ $labels.device }} locked; see `bpsctl status`.
      - alert: LedgerNotSaved
        expr: min by (instance) (bps_gateway_ledger_saved) == 0
        labels: {severity: critical}
        annotations:
          summary: The gateway at {{ $labels.instance }} cannot save its ledger, and so lowers nothing.
