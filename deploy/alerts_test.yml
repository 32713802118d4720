# promtool test rules deploy/alerts_test.yml
# Each alert is quiet at minute 2. At minute 30 it fires for instance a, and for no other.
rule_files: [alerts.yml]
evaluation_interval: 1m

tests:
  - name: b misses one scrape
    interval: 1m
    input_series:
      - series: 'up{job="timereach",instance="a"}'
        values: 1x9 0x30
      - series: 'up{job="timereach",instance="b"}'
        values: 1x28 0 1x10
    alert_rule_test:
      - {alertname: TimereachDown, eval_time: 2m, exp_alerts: []}
      - alertname: TimereachDown
        eval_time: 30m
        exp_alerts:
          - exp_labels: {instance: a, severity: critical, job: timereach}
            exp_annotations:
              summary: Prometheus cannot scrape timereach.

  - name: b has paused for only six minutes
    interval: 1m
    input_series:
      - series: 'timereach_watermark_timestamp_seconds{instance="a"}'
        values: 0+60x15 900x20
      - series: 'timereach_watermark_timestamp_seconds{instance="b"}'
        values: 0+60x24 1440x10
    alert_rule_test:
      - {alertname: TimereachWatermarkStalled, eval_time: 2m, exp_alerts: []}
      - alertname: TimereachWatermarkStalled
        eval_time: 30m
        exp_alerts:
          - exp_labels: {instance: a, severity: warning}
            exp_annotations:
              summary: Event time has not advanced for ten minutes.

  - name: b has a short burst
    interval: 1m
    input_series:
      - series: 'timereach_partition_lag_records{instance="a",topic="t",partition="0"}'
        values: 6000x40
      - series: 'timereach_partition_lag_records{instance="a",topic="t",partition="1"}'
        values: 6000x40
      - series: 'timereach_partition_lag_records{instance="b",topic="t",partition="0"}'
        values: 0x25 50000x10
    alert_rule_test:
      - {alertname: TimereachLagging, eval_time: 2m, exp_alerts: []}
      - alertname: TimereachLagging
        eval_time: 30m
        exp_alerts:
          - exp_labels: {instance: a, severity: warning, topic: t}
            exp_annotations:
              summary: More than 10,000 records of a topic are unread.

  - name: b reconnects within a minute
    interval: 1m
    input_series:
      - series: 'timereach_broker_reachable{instance="a",source="s"}'
        values: 1x9 0x30
      - series: 'timereach_broker_reachable{instance="b",source="s"}'
        values: 1x29 0 1x5
    alert_rule_test:
      - {alertname: TimereachBrokerLost, eval_time: 2m, exp_alerts: []}
      - alertname: TimereachBrokerLost
        eval_time: 30m
        exp_alerts:
          - exp_labels: {instance: a, severity: critical, source: s}
            exp_annotations:
              summary: A Kafka source is unreachable.

  - name: all of a's events are late, and 0.5% of b's
    interval: 1m
    input_series:
      - series: 'timereach_late_events_total{instance="a"}'
        values: 0+50x40
      - series: 'timereach_events_total{instance="a"}'
        values: 0+50x40
      - series: 'timereach_late_events_total{instance="b"}'
        values: 0+5x40
      - series: 'timereach_events_total{instance="b"}'
        values: 0+1000x40
    alert_rule_test:
      - {alertname: TimereachLateEvents, eval_time: 2m, exp_alerts: []}
      - alertname: TimereachLateEvents
        eval_time: 30m
        exp_alerts:
          - exp_labels: {instance: a, severity: warning}
            exp_annotations:
              summary: Late events exceed 1% of all events.

  - name: a's two reasons add up to 1.2%, and b has 0.6%
    interval: 1m
    input_series:
      - series: 'timereach_rejected_records_total{instance="a",reason="x"}'
        values: 0+6x40
      - series: 'timereach_rejected_records_total{instance="a",reason="y"}'
        values: 0+6x40
      - series: 'timereach_events_total{instance="a"}'
        values: 0+1000x40
      - series: 'timereach_rejected_records_total{instance="b",reason="x"}'
        values: 0+6x40
      - series: 'timereach_events_total{instance="b"}'
        values: 0+1000x40
    alert_rule_test:
      - {alertname: TimereachRejects, eval_time: 2m, exp_alerts: []}
      - alertname: TimereachRejects
        eval_time: 30m
        exp_alerts:
          - exp_labels: {instance: a, severity: warning}
            exp_annotations:
              summary: Rejected records exceed 1% of the readable events.

  - name: b is idle, and c saves
    interval: 1m
    input_series:
      - series: 'timereach_last_checkpoint_timestamp_seconds{instance="a"}'
        values: 60x40
      - series: 'timereach_events_total{instance="a"}'
        values: 0+100x40
      - series: 'timereach_last_checkpoint_timestamp_seconds{instance="b"}'
        values: 60x40
      - series: 'timereach_events_total{instance="b"}'
        values: 100x40
      - series: 'timereach_last_checkpoint_timestamp_seconds{instance="c"}'
        values: 0+60x40
      - series: 'timereach_events_total{instance="c"}'
        values: 0+100x40
    alert_rule_test:
      - {alertname: TimereachCheckpointOld, eval_time: 2m, exp_alerts: []}
      - alertname: TimereachCheckpointOld
        eval_time: 30m
        exp_alerts:
          - exp_labels: {instance: a, severity: critical}
            exp_annotations:
              summary: Events arrive, but the last checkpoint is over ten minutes old.

  - name: b grows steadily, and c has only just begun
    interval: 1m
    input_series:
      - series: 'timereach_reach_mean{instance="a"}'
        values: 10x27 25x10
      - series: 'timereach_reach_mean{instance="b"}'
        values: 10+1x40
      - series: 'timereach_reach_mean{instance="c"}'
        values: _x22 1 2 4 8 16 32 64 128 256
    alert_rule_test:
      - {alertname: TimereachReachJumped, eval_time: 2m, exp_alerts: []}
      - alertname: TimereachReachJumped
        eval_time: 30m
        exp_alerts:
          - exp_labels: {instance: a, severity: info}
            exp_annotations:
              summary: Mean reach has more than doubled within five minutes.

  - name: watches
    interval: 1m
    input_series:
      - series: 'timereach_watch_reach{watch="a"}'
        values: 0+10x20
      - series: 'timereach_watch_limit{watch="a"}'
        values: 50x20
      - series: 'timereach_watch_reach{watch="without a limit"}'
        values: 0+10x20
      - series: 'timereach_alerts_waiting{instance="a"}'
        values: 0 3 0 0 0 2x15
      - series: 'timereach_watch_unseen{watch="a"}'
        values: 2 2 0x18
      - series: 'timereach_watch_unseen{watch="mistyped"}'
        values: 1x20
    alert_rule_test:
      - {alertname: TimereachWatchUnseen, eval_time: 10m, exp_alerts: []}
      - alertname: TimereachWatchUnseen
        eval_time: 18m
        exp_alerts:
          - exp_labels: {watch: mistyped, severity: warning}
            exp_annotations: {summary: A watch names an id that has had no event.}
      - {alertname: TimereachWatchOverLimit, eval_time: 5m, exp_alerts: []}
      - alertname: TimereachWatchOverLimit
        eval_time: 7m
        exp_alerts:
          - exp_labels: {watch: a, severity: critical}
            exp_annotations: {summary: The reach of a watch exceeds its limit.}
      - {alertname: TimereachAlertsUndelivered, eval_time: 4m, exp_alerts: []}
      - alertname: TimereachAlertsUndelivered
        eval_time: 10m
        exp_alerts:
          - exp_labels: {instance: a, severity: critical}
            exp_annotations: {summary: The destination of the watches' alerts takes none.}
