groups:
  - name: timereach
    rules:
      - alert: TimereachDown
        expr: up{job="timereach"} == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: Prometheus cannot scrape timereach.

      - alert: TimereachWatermarkStalled
        expr: changes(timereach_watermark_timestamp_seconds[5m]) == 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: Event time has not advanced for ten minutes.

      - alert: TimereachLagging
        expr: sum without (partition) (timereach_partition_lag_records) > 10000
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: More than 10,000 records of a topic are unread.

      - alert: TimereachBrokerLost
        expr: timereach_broker_reachable == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: A Kafka source is unreachable.

      - alert: TimereachLateEvents
        expr: rate(timereach_late_events_total[5m]) > 0.01 * rate(timereach_events_total[5m])
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: Late events exceed 1% of all events.

      - alert: TimereachRejects
        expr: >-
          sum without (reason) (rate(timereach_rejected_records_total[5m]))
          > 0.01 * rate(timereach_events_total[5m])
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: Rejected records exceed 1% of the readable events.

      - alert: TimereachCheckpointOld
        expr: >-
          time() - timereach_last_checkpoint_timestamp_seconds > 600
          and increase(timereach_events_total[10m]) > 0
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: Events arrive, but the last checkpoint is over ten minutes old.

      - alert: TimereachReachJumped
        expr: >-
          timereach_reach_mean > 2 * max_over_time(timereach_reach_mean[10m] offset 5m)
          and timereach_reach_mean offset 15m
        for: 1m
        labels: {severity: info}
        annotations:
          summary: Mean reach has more than doubled within five minutes.

      - alert: TimereachWatchOverLimit
        expr: timereach_watch_reach > timereach_watch_limit
        labels: {severity: critical}
        annotations:
          summary: The reach of a watch exceeds its limit.

      - alert: TimereachWatchUnseen
        expr: timereach_watch_unseen > 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: A watch names an id that has had no event.

      - alert: TimereachAlertsUndelivered
        expr: timereach_alerts_waiting > 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: The destination of the watches' alerts takes none.
