# For `promtool test rules`. Only the last case has the emulator's metrics.
rule_files: [../../config/prometheus/alerts.yml]
evaluation_interval: 30s

tests:
  - name: a healthy network with a standby daemon, a team that was retired, and a change on its way
    interval: 1m
    input_series:
      - {series: bps_network_teams, values: 2 2 1x8}
      - {series: 'bps_leading{team="a",instance="x"}', values: 1x10}
      - {series: 'bps_leading{team="a",instance="y"}', values: 0x10}
      - {series: 'bps_leading{team="retired"}', values: 1 1 stale}
      - {series: 'bps_state{team="a",state="steady"}', values: 1x10}
      - {series: 'bps_ues{team="a"}', values: 100x10}
      - {series: 'bps_unserved_ratio{team="a"}', values: 0.01x10}
      - {series: 'bps_wanted_tx_power_watts{team="a"}', values: 2x9 4}
      - {series: 'bps_tx_power_watts{team="a"}', values: 2x10}
      - {series: 'bps_max_tx_power_watts{team="a"}', values: 20x10}
      - {series: 'bps_stuck_carriers{team="a"}', values: 0x10}
      - {series: 'bps_cells_down{team="a"}', values: 0x10}
      - {series: 'bps_games_total{team="a",outcome="failed"}', values: 3x10}
      - {series: 'bps_games_total{team="a",outcome="settled"}', values: 0+1x10}
      - {series: 'bps_guard_rollbacks_total{team="a"}', values: 1x10}
      - {series: bps_store_errors_total, values: 0x10}
      - {series: bps_stores_set_aside_total, values: 0x10}
    promql_expr_test:
      - {expr: 'ALERTS{alertstate="firing"}', eval_time: 10m, exp_samples: []}

  - name: one daemon dies, then the other
    interval: 1m
    input_series:
      - {series: bps_network_teams, values: 2x9 stale}
      - {series: 'bps_leading{team="a"}', values: 1x9 stale}
      - {series: 'bps_leading{team="b"}', values: 1 1 stale}
    alert_rule_test:
      - {alertname: LeaderDown, eval_time: 1m}
      - alertname: LeaderDown
        eval_time: 3m
        exp_alerts:
          - {exp_labels: {team: b, severity: warning}, exp_annotations: {summary: Team b has no leader.}}
    promql_expr_test:
      - expr: count(ALERTS{alertname="LeaderDown",alertstate="firing"})
        eval_time: 12m
        exp_samples: [{value: 2}]
      - expr: count(ALERTS{alertname="TeamsWithoutLeader",alertstate="firing"})
        eval_time: 3h
        exp_samples: [{value: 1}]

  - name: the RAN dies, and the leaders are not blamed
    interval: 1m
    input_series:
      - {series: bps_network_teams, values: 1x10}
      - {series: 'bps_leading{team="a"}', values: 1 1 0x8}
      - {series: 'bps_ran_answering{team="a"}', values: 1 1 0x8}
      - {series: 'bps_broker_connected{team="a"}', values: 1x10}
    promql_expr_test:
      - expr: count by (alertname) (ALERTS)
        eval_time: 9m
        exp_samples: [{labels: '{alertname="RanSilent"}', value: 1}]

  - name: an adviser stands in for a dead leader, and another team has only ever had one
    interval: 1m
    input_series:
      - {series: bps_network_teams, values: 2x10}
      - {series: 'bps_leading{team="a",instance="x"}', values: 1 1 stale}
      - {series: 'bps_advise_only{team="a",instance="x"}', values: 0 0 stale}
      - {series: 'bps_leading{team="a",instance="y"}', values: 0 0 1x8}
      - {series: 'bps_advise_only{team="a",instance="y"}', values: _ _ 1x8}
      - {series: 'bps_leading{team="b",instance="y"}', values: 1x10}
      - {series: 'bps_advise_only{team="b",instance="y"}', values: 1x10}
    promql_expr_test:
      - expr: count by (alertname, team) (ALERTS)
        eval_time: 9m
        exp_samples: [{labels: '{alertname="LeaderDown",team="a"}', value: 1}]

  - name: what an operator has to put right
    interval: 1m
    input_series:
      - {series: bps_network_teams, values: 1x10}
      - {series: 'bps_leading{team="a"}', values: 1x10}
      - {series: 'bps_vanished_ues{team="a"}', values: 0x3 60x6}
      - {series: 'bps_held_seconds{team="a"}', values: 86100+60x10}
      - {series: 'bps_limits_breached{team="a"}', values: 0x3 1x6}
      - {series: 'bps_pins_overruled{team="a"}', values: 0x10}
      - {series: 'bps_calls_refused_total{team="a"}', values: 4x3 9x6}
      - {series: bps_settings_valid, values: 1x3 0x6}
    promql_expr_test:
      - {expr: ALERTS, eval_time: 3m, exp_samples: []}
      - expr: count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 9m
        exp_samples:
          - {labels: '{alertname="UesVanished"}', value: 1}
          - {labels: '{alertname="HoldForgotten"}', value: 1}
          - {labels: '{alertname="LimitBreached"}', value: 1}
          - {labels: '{alertname="CallsRefused"}', value: 1}
          - {labels: '{alertname="SettingsRefused"}', value: 1}

  - name: a shard never starts
    interval: 1m
    input_series:
      - {series: bps_network_teams, values: 2x5}
      - {series: 'bps_leading{team="a"}', values: 1x5}
    alert_rule_test:
      - &no-leaders
        alertname: TeamsWithoutLeader
        eval_time: 3m
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations: {summary: Some teams have no leader; `bpsctl status` names them.}

  - name: no daemon ever starts
    interval: 1m
    alert_rule_test: [*no-leaders]

  - name: one fault a team
    interval: 1m
    input_series:
      - {series: bps_network_teams, values: 1x5}
      - {series: 'bps_leading{team="a"}', values: 1x5}
      - {series: 'bps_state{team="deaf",state="stale"}', values: 1x5}
      - {series: 'bps_ues{team="a"}', values: 10000x5}
      - {series: 'bps_unserved_ratio{team="a"}', values: 0x5}
      - {series: 'bps_ues{team="dark"}', values: 100x5}
      - {series: 'bps_unserved_ratio{team="dark"}', values: 0.5x5}
      - {series: 'bps_wanted_tx_power_watts{team="late"}', values: 2x5}
      - {series: 'bps_tx_power_watts{team="late"}', values: 20x5}
      - {series: 'bps_max_tx_power_watts{team="late"}', values: 20x5}
      - {series: 'bps_stuck_carriers{team="stuck"}', values: 3x5}
      - {series: 'bps_cells_down{team="broken"}', values: 1x5}
      - {series: 'bps_games_total{team="lost",outcome="failed"}', values: 0 0 1x3}
      - {series: 'bps_guard_rollbacks_total{team="wary"}', values: 0 0 1x3}
      - {series: 'bps_store_errors_total{instance="full"}', values: 0 0 1x3}
      - {series: 'bps_stores_set_aside_total{instance="corrupt"}', values: 1x5}
    promql_expr_test:
      - expr: count by (alertname, team, instance) (ALERTS{alertstate="firing"})
        eval_time: 5m
        exp_samples:
          - {labels: '{alertname="StaleReports",team="deaf"}', value: 1}
          - {labels: '{alertname="CoverageLost",team="dark"}', value: 1}
          - {labels: '{alertname="CommandNotApplied",team="late"}', value: 1}
          - {labels: '{alertname="CommandNotApplied",team="stuck"}', value: 1}
          - {labels: '{alertname="CellDown",team="broken"}', value: 1}
          - {labels: '{alertname="GameFailed",team="lost"}', value: 1}
          - {labels: '{alertname="PlanTakenBack",team="wary"}', value: 1}
          - {labels: '{alertname="StateNotSaved",instance="full"}', value: 1}
          - {labels: '{alertname="StateNotSaved",instance="corrupt"}', value: 1}

  - name: the leaders see coverage go
    interval: 1m
    input_series:
      - {series: 'bps_ues{team="a"}', values: 100x5}
      - {series: 'bps_unserved_ratio{team="a"}', values: 0.05x5}
    alert_rule_test:
      - &unserved
        alertname: CoverageLost
        eval_time: 3m
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations: {summary: 5% of the UEs of the network have no service.}

  - name: only the emulator sees it, beyond ground that nobody covers
    interval: 1m
    input_series:
      - {series: ran_unserved_ratio, values: 0.1 0.1 0.15x3}
      - {series: ran_full_power_unserved_ratio, values: 0.1x5}
    alert_rule_test:
      - {alertname: CoverageLost, eval_time: 90s}
      - *unserved

  - name: a fault at the broker that lasts, but not a reconnection
    interval: 10s
    input_series:
      - {series: 'bps_link_faults{instance="a",fault="connection"}', values: 0 0 0 0 0 1 1 0}
      - {series: 'bps_link_faults{instance="a",fault="size"}', values: 2x7}
    alert_rule_test:
      - alertname: BrokerLinkFaulty
        eval_time: 60s
        exp_alerts:
          - exp_labels: {severity: warning, instance: a, fault: size}
            exp_annotations: {summary: The daemon at a has a size fault at the broker; its /healthz says what.}

  - name: one team stays below its promise, one dips and is mended, and one has no UEs
    interval: 1m
    input_series:
      - {series: 'bps_user_speed_bytes_per_second{team="a"}', values: 120 80x5}
      - {series: 'bps_user_speed_bytes_per_second{team="b"}', values: 120 120 120 50 97x2}
      - {series: 'bps_user_speed_bytes_per_second{team="c"}', values: 0x6}
      - {series: 'bps_promised_speed_bytes_per_second{team="a"}', values: 100x6}
      - {series: 'bps_promised_speed_bytes_per_second{team="b"}', values: 100x6}
      - {series: 'bps_promised_speed_bytes_per_second{team="c"}', values: 0x6}
    alert_rule_test:
      - {alertname: PromiseBroken, eval_time: 1m}
      - alertname: PromiseBroken
        eval_time: 4m
        exp_alerts:
          - exp_labels: {team: a, severity: warning}
            exp_annotations: {summary: The users of team a get 80% of the speed promised.}

  - name: behind the gateway, files come every 15 minutes and 16 late, and a plan drains for three
    interval: 1m
    input_series:
      - {series: bps_network_teams, values: 1x70}
      - {series: 'bps_leading{team="a"}', values: 1x70}
      - {series: 'bps_state{team="a",state="steady"}', values: 1x19 stale _ _ 1x47}
      - {series: 'bps_state{team="a",state="applying"}', values: _x20 1x2 stale}
      - {series: 'bps_wanted_tx_power_watts{team="a"}', values: 20x19 0x50}
      - {series: 'bps_tx_power_watts{team="a"}', values: 20x22 0x47}
      - {series: 'bps_max_tx_power_watts{team="a"}', values: 20x70}
      - {series: 'bps_limits_breached{team="a"}', values: 0x19 1x2 0x47}
      - {series: 'bps_pins_overruled{team="a"}', values: 0x70}
      - {series: 'process_start_time_seconds{instance="g"}', values: 0x70}
      - {series: 'bps_gateway_period_seconds{instance="g"}', values: 900x70}
      - {series: 'bps_gateway_period_end_timestamp_seconds{instance="g"}', values: _x31 900x14 1800x14 2700x9}
      - {series: 'bps_gateway_device_connected{instance="g",device="d"}', values: 1x9 0 1x59}
      - {series: 'bps_gateway_device_watchdog{instance="g",device="d"}', values: 0x70}
      - {series: 'bps_gateway_writes_allowed{instance="g"}', values: 0x70}
    promql_expr_test:
      - {expr: 'count_over_time(ALERTS{alertstate="firing"}[70m])', eval_time: 70m, exp_samples: []}

  - name: the gateway's troubles
    interval: 1m
    input_series:
      - {series: bps_network_teams, values: 1x70}
      - {series: 'bps_leading{team="a"}', values: 1x70}
      - {series: 'bps_capped_carriers{team="a"}', values: 1x70}
      - {series: 'process_start_time_seconds{instance="never"}', values: 0x70}
      - {series: 'bps_gateway_period_seconds{instance="never"}', values: 900x70}
      - {series: 'bps_gateway_period_seconds{instance="g"}', values: 900x70}
      - {series: 'bps_gateway_period_end_timestamp_seconds{instance="g"}', values: 900x70}
      - {series: 'bps_gateway_device_connected{instance="g",device="lost"}', values: 0x70}
      - {series: 'bps_gateway_device_watchdog{instance="g",device="plain"}', values: 0x70}
      - {series: 'bps_gateway_writes_allowed{instance="g"}', values: 1x70}
      - {series: 'bps_gateway_left_locked_carriers{instance="g",device="plain"}', values: 2x70}
      - {series: 'bps_gateway_left_locked_carriers{instance="g",device="lost"}', values: 0x70}
      - {series: 'bps_gateway_ledger_saved{instance="g"}', values: 0x70}
      - {series: 'bps_gateway_ledger_saved{instance="never"}', values: 1x70}
    promql_expr_test:
      - expr: count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 65m
        exp_samples:
          - {labels: '{alertname="CarrierCapped"}', value: 1}
          - {labels: '{alertname="DeviceLost"}', value: 1}
          - {labels: '{alertname="FilesStopped"}', value: 2}
          - {labels: '{alertname="NoConfirmedCommit"}', value: 1}
          - {labels: '{alertname="CarrierLeftLocked"}', value: 1}
          - {labels: '{alertname="LedgerNotSaved"}', value: 1}
