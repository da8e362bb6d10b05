apiVersion: 1
providers:
  - name: bps
    type: file
    options: {path: /etc/grafana/dashboards}
