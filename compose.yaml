# The whole emulated network: `docker compose up`. See docs/how-to/compose.md.
name: hetnet-bps

x-service: &service
  restart: unless-stopped
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  logging:
    driver: json-file
    options: {max-size: 10m, max-file: "3"}

x-ours: &ours
  <<: *service
  build: {context: ., dockerfile: docker/Dockerfile}
  init: true
  read_only: true
  tmpfs: [/tmp]
  env_file: config/policies/${BPS_POLICY:-bps}.env
  depends_on:
    setup: {condition: service_completed_successfully}
    mosquitto: {condition: service_started}

x-network: &network
  RAN_SCENARIO: ${RAN_SCENARIO:-paper}
  RAN_SEED: ${RAN_SEED:-1}
  RAN_RINGS: ${RAN_RINGS:-}
  RAN_MAP: ${RAN_MAP:-}

x-health: &health
  interval: 15s
  timeout: 10s
  start_period: 60s

x-leaders: &leaders
  <<: *ours
  environment:
    BPS_CONFIG: /etc/bps/controller.toml
    BPS_BROKER: mqtt://mosquitto:1883
    BPS_MQTT__USERNAME: leader-{team}
    BPS_MQTT__PASSWORD_FILE: /secrets/leaders/leader-{team}
    BPS_MQTT__CONNECT_TIMEOUT_S: "0"
    BPS_HOST: 0.0.0.0
    BPS_PORT: "9108"
    BPS_STATE_DIR: /var/lib/bps
  expose: ["9108"]
  volumes:
    # The folder, since a mounted file stays the old one when an editor replaces it.
    - ./config:/etc/bps:ro
    - leader-secrets:/secrets/leaders:ro
    - leader-state:/var/lib/bps
    - kernels:/var/cache/numba
  healthcheck:
    <<: *health
    test: [CMD, python, /opt/bps/healthcheck.py, "9108"]

services:
  setup:
    <<: *ours
    command: [python, /opt/bps/prepare.py, /secrets, /var/lib/bps]
    restart: "no"
    depends_on: {}
    network_mode: none
    environment:
      <<: *network
      EMULATORS: ${EMULATORS:-1}
      DROP_DIR: ${DROP_DIR:-}
    volumes:
      - ${GATEWAY_DIR:-./docker/gateway}:/etc/gateway:ro
      - broker-secrets:/secrets/broker
      - ran-secrets:/secrets/ran
      - leader-secrets:/secrets/leaders
      - operator-secrets:/secrets/operator
      - grafana-secrets:/secrets/grafana
      - gateway-state:/var/lib/bps:ro
      - kernels:/var/cache/numba

  mosquitto:
    <<: *service
    image: eclipse-mosquitto:2.1.2-alpine
    user: "1883:1883"
    command: [mosquitto, -c, /mosquitto/config/mosquitto.conf]
    depends_on: &after-setup
      setup: {condition: service_completed_successfully}
    expose: ["1883"]
    volumes:
      - ./config/mosquitto/mosquitto.conf:/mosquitto/config/mosquitto.conf:ro
      - broker-secrets:/secrets/broker:ro
      - broker-data:/mosquitto/data
    healthcheck:
      <<: *health
      # It holds no password to try, so healthy means answering a stranger with a refusal.
      test: [CMD-SHELL, "mosquitto_sub -h 127.0.0.1 -p 1883 -t health -E 2>&1 | grep -qi 'not authori'"]

  emulator:
    <<: *ours
    command: [ran-emulator, run]
    scale: ${EMULATORS:-1}
    environment:
      <<: *network
      RAN_BROKER: mqtt://mosquitto:1883
      RAN_MQTT__USERNAME: ran
      RAN_MQTT__PASSWORD_FILE: /secrets/ran/ran
      RAN_MQTT__CONNECT_TIMEOUT_S: "0"
      RAN_HOST: 0.0.0.0
      RAN_PORT: "8080"
    ports: ["127.0.0.1:${MAP_PORT:-8080}:8080"]
    volumes:
      - ran-secrets:/secrets/ran:ro
      - emulator-kernels:/var/cache/numba
    healthcheck:
      <<: *health
      test: [CMD, python, /opt/bps/healthcheck.py, "8080"]

  # In the emulator's place, once DROP_DIR is set: see docker/gateway/compose.env.
  # It has no profile, since `docker compose down` would then leave it connected to the equipment.
  gateway:
    <<: *ours
    scale: "0${DROP_DIR:+1}"
    command: [bpsctl, gateway, --map, /etc/gateway/map, --folder, /var/spool/bps]
    stop_grace_period: 30s # to give back what it took
    environment:
      BPS_CONFIG: /etc/gateway/gateway.toml
      BPS_BROKER: mqtt://mosquitto:1883
      BPS_MQTT__USERNAME: ran
      BPS_MQTT__PASSWORD_FILE: /secrets/ran/ran
      BPS_MQTT__CONNECT_TIMEOUT_S: "0"
      BPS_HOST: 0.0.0.0
      BPS_PORT: "9110"
      BPS_STATE_DIR: /var/lib/bps
      # Not the kernels volume, which the leaders run code from: this service reads others' files.
      NUMBA_CACHE_DIR: /var/lib/bps/numba
    expose: ["9110"]
    volumes:
      - ${GATEWAY_DIR:-./docker/gateway}:/etc/gateway:ro
      - ${DROP_DIR:-./docker/gateway}:/var/spool/bps:ro
      - ran-secrets:/secrets/ran:ro
      - gateway-state:/var/lib/bps
    healthcheck:
      <<: *health
      test: [CMD, python, /opt/bps/healthcheck.py, "9110"]

  leaders-0:
    <<: *leaders
    command: [bpsctl, leader, --shard, 0/3]

  leaders-1:
    <<: *leaders
    command: [bpsctl, leader, --shard, 1/3]

  leaders-2:
    <<: *leaders
    command: [bpsctl, leader, --shard, 2/3]

  # Only a place to type in, with the operator's password: docker compose exec operator bpsctl status
  operator:
    <<: *ours
    command: [sleep, infinity]
    environment:
      BPS_CONFIG: /etc/bps/controller.toml
      BPS_BROKER: mqtt://mosquitto:1883
      BPS_MQTT__USERNAME: operator
      BPS_MQTT__PASSWORD_FILE: /secrets/operator/operator
      RAN_BROKER: mqtt://mosquitto:1883
      RAN_MQTT__USERNAME: operator
      RAN_MQTT__PASSWORD_FILE: /secrets/operator/operator
      # Not the kernels volume: whoever writes there chooses the code that the leaders run.
      NUMBA_CACHE_DIR: /tmp/numba
    volumes:
      - ./config:/etc/bps:ro
      - operator-secrets:/secrets/operator:ro
    healthcheck:
      <<: *health
      interval: 30s
      test: [CMD, bpsctl, status]

  prometheus:
    <<: *service
    image: prom/prometheus:v3.15.1
    user: "65534:65534"
    entrypoint: [prometheus]
    command:
      - --config.file=/etc/prometheus/prometheus.yml
      - --storage.tsdb.path=/prometheus
      - --storage.tsdb.retention.time=15d
      - --storage.tsdb.retention.size=2GB
      - --web.listen-address=0.0.0.0:9090
    ports: ["127.0.0.1:${PROMETHEUS_PORT:-9090}:9090"]
    volumes:
      - ./config/prometheus:/etc/prometheus:ro
      - prometheus-data:/prometheus
    healthcheck:
      <<: *health
      test: [CMD, promtool, query, instant, "http://127.0.0.1:9090", up]

  grafana:
    <<: *service
    image: grafana/grafana:13.2.3
    user: "472:0"
    depends_on: *after-setup
    environment:
      GF_SECURITY_ADMIN_PASSWORD__FILE: /secrets/grafana/admin
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/dashboards/bps.json
      GF_AUTH_ANONYMOUS_ENABLED: "true"
      GF_AUTH_ANONYMOUS_ORG_ROLE: Viewer
      GF_ANALYTICS_REPORTING_ENABLED: "false"
      GF_ANALYTICS_CHECK_FOR_UPDATES: "false"
    ports: ["127.0.0.1:${GRAFANA_PORT:-3000}:3000"]
    volumes:
      - ./config/grafana/provisioning/datasources:/etc/grafana/provisioning/datasources:ro
      - ./config/grafana/provisioning/dashboards:/etc/grafana/provisioning/dashboards:ro
      - ./config/grafana/dashboards:/etc/grafana/dashboards:ro
      - grafana-secrets:/secrets/grafana:ro
      - grafana-data:/var/lib/grafana
    healthcheck:
      <<: *health
      test: [CMD, wget, -q, -O, /dev/null, "http://127.0.0.1:3000/api/health"]

volumes:
  broker-secrets:
  ran-secrets:
  leader-secrets:
  operator-secrets:
  grafana-secrets:
  kernels:
  emulator-kernels:
  broker-data:
  leader-state:
  gateway-state:
  prometheus-data:
  grafana-data:
