# Alert rules. After a change: promtool test rules rules_test.yml
groups:
  - name: tsunami-gateway
    rules:
      - alert: TsunamiGatewayDown
        expr: up{job="tsunami-gateway"} == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "The gateway at {{ $labels.instance }} does not answer."

      - alert: TsunamiGatewayNotScraped
        expr: absent(up{job="tsunami-gateway"})
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "Prometheus has no gateway to watch."

      - alert: TsunamiGatewayStoreUnavailable
        expr: tsunami_gateway_store_up == 0
        for: 30s
        labels: {severity: critical}
        annotations:
          summary: "The store cannot be written, so intake refuses bulletins."

      - alert: TsunamiGatewayRestarting
        expr: changes(process_start_time_seconds{job="tsunami-gateway"}[15m]) > 2
        labels: {severity: critical}
        annotations:
          summary: "The gateway keeps restarting."

      - alert: TsunamiGatewayChannelDown
        expr: tsunami_gateway_channel_up == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "Channel {{ $labels.channel }} is down or paused."

      - alert: TsunamiGatewayQueueStuck
        expr: tsunami_gateway_queued > 0
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "The queue of {{ $labels.channel }} has not emptied in 5 minutes."

      - alert: TsunamiGatewayDeliveriesLost
        expr: sum without (state) (increase(tsunami_gateway_deliveries_total{state=~"failed|expired"}[15m])) > 0
        labels: {severity: warning}
        annotations:
          summary: "Deliveries on {{ $labels.channel }} failed or expired."

      - alert: TsunamiGatewayDeliveriesSlow
        expr: histogram_quantile(0.95, rate(tsunami_gateway_delivery_latency_seconds_bucket[15m])) > 60
        labels: {severity: warning}
        annotations:
          summary: "Over 5% of deliveries on {{ $labels.channel }} took more than a minute."

      - alert: TsunamiGatewayWarningAtRisk
        expr: tsunami_gateway_alarms{kind=~"held|unrouted|undelivered|unacknowledged|overdue|intake|source-down|source-missed"} > 0
        labels: {severity: critical}
        annotations:
          summary: "An alarm of kind {{ $labels.kind }} is open: a bulletin may not have got through."

      - alert: TsunamiGatewayAlarmOpen
        expr: tsunami_gateway_alarms{kind!~"held|unrouted|undelivered|unacknowledged|overdue|intake|source-down|source-missed"} > 0
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "An alarm of kind {{ $labels.kind }} has been open for 10 minutes."

      - alert: TsunamiGatewayDiskLow
        expr: tsunami_gateway_disk_free_bytes < 2 * 1024 * 1024 * 1024
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "The state folder has under 2 GB free."

      - alert: TsunamiGatewayTestOverdue
        expr: time() - tsunami_gateway_last_commtest_timestamp_seconds > 100 * 86400
        for: 1h
        labels: {severity: warning}
        annotations:
          summary: "There has been no communication test in 100 days."
