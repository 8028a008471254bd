# promtool test rules alerts_test.yml. An entry without exp_alerts asserts silence.
rule_files:
  - alerts.yml
evaluation_interval: 15s

tests:
  - name: just inside every threshold
    interval: 15s
    input_series:
      - series: ulsched_requests_over_1ms_total{job="ulsched"}
        values: 0+9x120
      - series: ulsched_request_seconds_count{job="ulsched"}
        values: 0+1000x120
      - series: ulsched_requests_total{job="ulsched",code="OK"}
        values: 0+1000x120
      - series: ulsched_requests_total{job="ulsched",code="InvalidArgument"}
        values: 0+9x120
      - series: ulsched_requests_total{job="ulsched",code="Internal"}
        values: 0x120
      - series: ulsched_shed_total{job="ulsched"}
        values: 0x120
      - series: ulsched_full_search_gap_sum{job="ulsched"}
        values: 0+90x120
      - series: ulsched_full_search_gap_count{job="ulsched"}
        values: 0+1000x120
      - series: up{job="ulsched"}
        values: 1x120
      - series: ulsched_workers_serving{job="ulsched"}
        values: 1x120
    alert_rule_test:
      - alertname: UlschedMissedTtis
        eval_time: 30m
      - alertname: UlschedInternalErrors
        eval_time: 30m
      - alertname: UlschedErrors
        eval_time: 30m
      - alertname: UlschedShedding
        eval_time: 30m
      - alertname: UlschedOptimalityGap
        eval_time: 30m
      - alertname: UlschedDown
        eval_time: 30m

  - name: no traffic
    interval: 15s
    input_series:
      - series: ulsched_requests_over_1ms_total{job="ulsched"}
        values: 0x120
      - series: ulsched_request_seconds_count{job="ulsched"}
        values: 0x120
      - series: ulsched_requests_total{job="ulsched",code="InvalidArgument"}
        values: 0x120
      - series: ulsched_full_search_gap_sum{job="ulsched"}
        values: 0x120
      - series: ulsched_full_search_gap_count{job="ulsched"}
        values: 0x120
    alert_rule_test:
      - alertname: UlschedMissedTtis
        eval_time: 30m
      - alertname: UlschedErrors
        eval_time: 30m
      - alertname: UlschedOptimalityGap
        eval_time: 30m

  - name: missed TTIs
    interval: 15s
    input_series:
      - series: ulsched_requests_over_1ms_total{job="ulsched"}
        values: 0+20x60
      - series: ulsched_request_seconds_count{job="ulsched"}
        values: 0+1000x60
    alert_rule_test:
      - alertname: UlschedMissedTtis
        eval_time: 4m
      - alertname: UlschedMissedTtis
        eval_time: 10m
        exp_alerts:
          - exp_labels: {job: ulsched, severity: warning}
            exp_annotations:
              summary: 2% of requests spend over 1 ms in the server.
              description: Add replicas if the queue stage is long; otherwise set time_budget_us.

  - name: one internal error
    interval: 15s
    input_series:
      - series: ulsched_requests_total{job="ulsched",code="Internal"}
        values: 0x8 1x40
    alert_rule_test:
      - alertname: UlschedInternalErrors
        eval_time: 1m
      - alertname: UlschedInternalErrors
        eval_time: 10m
      - alertname: UlschedInternalErrors
        eval_time: 3m
        exp_alerts:
          - exp_labels: {job: ulsched, severity: critical}
            exp_annotations:
              summary: Requests fail with INTERNAL.
              description: This is a fault in ulsched. The server's log has the traceback.

  - name: errors, of which shedding is not one
    interval: 15s
    input_series:
      - series: ulsched_requests_total{job="ulsched",code="OK"}
        values: 0+800x60
      - series: ulsched_requests_total{job="ulsched",code="DeadlineExceeded"}
        values: 0+50x60
      - series: ulsched_requests_total{job="ulsched",code="ResourceExhausted"}
        values: 0+150x60
    alert_rule_test:
      - alertname: UlschedErrors
        eval_time: 4m
      - alertname: UlschedErrors
        eval_time: 10m
        exp_alerts:
          - exp_labels: {job: ulsched, severity: warning}
            exp_annotations:
              summary: 5% of requests fail.
              description: See ulsched_requests_total by code. The log says why a request was refused.

  - name: one burst is shed
    interval: 15s
    input_series:
      - series: ulsched_shed_total{job="ulsched"}
        values: 0x8 500x40
    alert_rule_test:
      - alertname: UlschedShedding
        eval_time: 3m
      - alertname: UlschedShedding
        eval_time: 5m

  - name: shedding goes on
    interval: 15s
    input_series:
      - series: ulsched_shed_total{job="ulsched"}
        values: 0+150x40
    alert_rule_test:
      - alertname: UlschedShedding
        eval_time: 5m
        exp_alerts:
          - exp_labels: {job: ulsched, severity: critical}
            exp_annotations:
              summary: 10 requests a second are shed.
              description: Add replicas, or spread the callers more evenly.

  - name: a wide gap
    interval: 15s
    input_series:
      - series: ulsched_full_search_gap_sum{job="ulsched"}
        values: 0+200x120
      - series: ulsched_full_search_gap_count{job="ulsched"}
        values: 0+1000x120
    alert_rule_test:
      - alertname: UlschedOptimalityGap
        eval_time: 10m
      - alertname: UlschedOptimalityGap
        eval_time: 20m
        exp_alerts:
          - exp_labels: {job: ulsched, severity: warning}
            exp_annotations:
              summary: Schedules average 20% below their upper bound.
              description: These searches had all the time they needed. Save some with --capture-dir.

  - name: a replica is unreachable, while another compiles briefly
    interval: 15s
    input_series:
      - series: up{job="ulsched",instance="a"}
        values: 0x40
      - series: ulsched_workers_serving{job="ulsched",instance="b"}
        values: 0x8 1x32
    alert_rule_test:
      - alertname: UlschedDown
        eval_time: 2m
      - alertname: UlschedDown
        eval_time: 6m
        exp_alerts:
          - exp_labels: {job: ulsched, severity: critical, instance: a}
            exp_annotations:
              summary: a is not serving.
              description: It is unreachable, still compiling, or has lost all its workers.

  - name: a frozen worker is replaced
    interval: 15s
    input_series:
      - series: ulsched_worker_restarts_total{job="ulsched",instance="a"}
        values: 0x8 1x60
      - series: ulsched_realtime_workers{job="ulsched",instance="a"}
        values: 1x68
      - series: ulsched_realtime_workers_serving{job="ulsched",instance="a"}
        values: 1x8 0 1x59
      - series: ulsched_workers_serving{job="ulsched",instance="a"}
        values: 1x68
    alert_rule_test:
      - alertname: UlschedWorkerReplaced
        eval_time: 1m
      - alertname: UlschedWorkerReplaced
        eval_time: 14m
      - alertname: UlschedRealtimeDown
        eval_time: 4m
      - alertname: UlschedWorkerReplaced
        eval_time: 3m
        exp_alerts:
          - exp_labels: {job: ulsched, severity: warning, instance: a}
            exp_annotations:
              summary: A worker of a died or froze.
              description: Its callers lost their connections. The server's log says which it was.

  - name: one of two real-time workers stays dead, while another replica compiles
    interval: 15s
    input_series:
      - series: ulsched_realtime_workers{job="ulsched",instance="a"}
        values: 2x20
      - series: ulsched_realtime_workers_serving{job="ulsched",instance="a"}
        values: 2x4 1x16
      - series: ulsched_workers_serving{job="ulsched",instance="a"}
        values: 1x20
      - series: ulsched_realtime_workers{job="ulsched",instance="b"}
        values: 1x20
      - series: ulsched_realtime_workers_serving{job="ulsched",instance="b"}
        values: 0x20
      - series: ulsched_workers_serving{job="ulsched",instance="b"}
        values: 0x20
    alert_rule_test:
      - alertname: UlschedRealtimeDown
        eval_time: 3m
        exp_alerts:
          - exp_labels: {job: ulsched, severity: critical, instance: a}
            exp_annotations:
              summary: A real-time worker of a is not serving.
              description: Its replacement does not get warm, or keeps dying. See the server's log.

  - name: every pod is gone
    interval: 15s
    input_series:
      - series: up{job="ulsched",instance="a"}
        values: 1x8 stale
    alert_rule_test:
      - alertname: UlschedDown
        eval_time: 5m
      - alertname: UlschedDown
        eval_time: 8m
        exp_alerts:
          - exp_labels: {job: ulsched, severity: critical}
            exp_annotations:
              summary: No replica exists.
              description: Every pod is gone, or Prometheus has no scrape job named ulsched.
