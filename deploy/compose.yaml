# docker compose --file deploy/compose.yaml up --build
# Every port is published on the host's loopback only.
name: ulsched

services:
  ulsched:
    build: ..
    image: ulsched:0.3.0
    ports:
      - 127.0.0.1:50051:50051
    read_only: true
    cap_drop:
      - ALL
    security_opt:
      - no-new-privileges:true
    stop_grace_period: 30s
    restart: unless-stopped

  prometheus:
    image: prom/prometheus:v2.42.0
    ports:
      - 127.0.0.1:9090:9090
    volumes:
      - ./prometheus:/etc/prometheus:ro
      - prometheus:/prometheus
    restart: unless-stopped

  grafana:
    image: grafana/grafana:12.1.0
    ports:
      - 127.0.0.1:3000:3000
    environment:
      GF_AUTH_ANONYMOUS_ENABLED: "true"
      GF_AUTH_ANONYMOUS_ORG_ROLE: Viewer
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/dashboards/ulsched.json
    volumes:
      - ./grafana/datasource.yaml:/etc/grafana/provisioning/datasources/ulsched.yaml:ro
      - ./grafana/provider.yaml:/etc/grafana/provisioning/dashboards/ulsched.yaml:ro
      - ./grafana/dashboard.json:/etc/grafana/dashboards/ulsched.json:ro
    depends_on:
      - prometheus
    restart: unless-stopped

volumes:
  prometheus:
