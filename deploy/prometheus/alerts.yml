groups:
  - name: ulsched
    rules:
      # A shared virtual machine loses about 1% by itself.
      - alert: UlschedMissedTtis
        expr: |
          sum by (job) (rate(ulsched_requests_over_1ms_total[5m]))
            / sum by (job) (rate(ulsched_request_seconds_count[5m])) > 0.015
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: "{{ $value | humanizePercentage }} of requests spend over 1 ms in the server."
          description: Add replicas if the queue stage is long; otherwise set time_budget_us.

      - alert: UlschedInternalErrors
        expr: sum by (job) (increase(ulsched_requests_total{code="Internal"}[5m])) > 0
        labels:
          severity: critical
        annotations:
          summary: Requests fail with INTERNAL.
          description: This is a fault in ulsched. The server's log has the traceback.

      - alert: UlschedErrors
        expr: |
          sum by (job) (rate(ulsched_requests_total{code!~"OK|ResourceExhausted"}[5m]))
            / sum by (job) (rate(ulsched_requests_total[5m])) > 0.01
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: "{{ $value | humanizePercentage }} of requests fail."
          description: See ulsched_requests_total by code. The log says why a request was refused.

      - alert: UlschedShedding
        expr: sum by (job) (rate(ulsched_shed_total[1m])) > 0
        for: 2m
        labels:
          severity: critical
        annotations:
          summary: "{{ $value | humanize }} requests a second are shed."
          description: Add replicas, or spread the callers more evenly.

      # A search that was cut short has a slack bound, so its gap says little.
      - alert: UlschedOptimalityGap
        expr: |
          sum by (job) (rate(ulsched_full_search_gap_sum[10m]))
            / sum by (job) (rate(ulsched_full_search_gap_count[10m])) > 0.1
        for: 15m
        labels:
          severity: warning
        annotations:
          summary: "Schedules average {{ $value | humanizePercentage }} below their upper bound."
          description: These searches had all the time they needed. Save some with --capture-dir.

      - alert: UlschedWorkerReplaced
        expr: increase(ulsched_worker_restarts_total[10m]) > 0
        labels:
          severity: warning
        annotations:
          summary: "A worker of {{ $labels.instance }} died or froze."
          description: Its callers lost their connections. The server's log says which it was.

      - alert: UlschedRealtimeDown
        expr: |
          (ulsched_realtime_workers - ulsched_realtime_workers_serving)
            * ulsched_workers_serving > 0
        for: 1m
        labels:
          severity: critical
        annotations:
          summary: "A real-time worker of {{ $labels.instance }} is not serving."
          description: Its replacement does not get warm, or keeps dying. See the server's log.

      - alert: UlschedDown
        expr: up{job="ulsched"} == 0 or ulsched_workers_serving == 0
        for: 5m
        labels:
          severity: critical
        annotations:
          summary: "{{ $labels.instance }} is not serving."
          description: It is unreachable, still compiling, or has lost all its workers.

      # With no pod left there is no target, so no `up` that could be 0.
      - alert: UlschedDown
        expr: absent(up{job="ulsched"})
        for: 5m
        labels:
          severity: critical
        annotations:
          summary: No replica exists.
          description: Every pod is gone, or Prometheus has no scrape job named ulsched.
