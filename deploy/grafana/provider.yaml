apiVersion: 1
providers:
  - name: ulsched
    type: file
    options:
      path: /etc/grafana/dashboards
