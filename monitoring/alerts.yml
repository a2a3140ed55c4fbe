# docs/running/operations.md says what to do about each. After a change: promtool test rules alerts.test.yml
groups:
  - name: franker-money
    rules:
      - alert: FrankerChargesFailing
        expr: >-
          sum(increase(franker_charge_failures_total[5m]))
          > 0.001 * sum(increase(franker_charges_total[5m]))
        labels: { severity: critical }
        annotations: { summary: Over 0.1% of charges failed in five minutes. }

      - alert: FrankerBalanceTimeouts
        expr: >-
          sum(increase(franker_balance_reads_total{outcome="timeout"}[5m]))
          > 0.01 * sum(increase(franker_balance_reads_total[5m]))
        labels: { severity: warning }
        annotations: { summary: Over 1% of balance readings timed out in five minutes. }

      - alert: FrankerResetFailed
        expr: sum(increase(franker_cycle_failures_total{step="reset"}[15m])) > 0
        labels: { severity: critical }
        annotations: { summary: A monthly reset failed. }

      - alert: FrankerCarryOverFailed
        expr: sum(increase(franker_cycle_failures_total{step="carry_over"}[15m])) > 0
        labels: { severity: critical }
        annotations: { summary: A carry-over to a new contract failed. }

      - alert: FrankerCyclesOverdue
        expr: max(franker_cycles_overdue) > 0
        for: 5m
        labels: { severity: critical }
        annotations: { summary: Cycles that have ended are not being closed. }

      - alert: FrankerNotificationFailed
        expr: sum(increase(franker_emails_total{outcome="failed"}[15m])) > 0
        labels: { severity: warning }
        annotations: { summary: An alert could not be emailed. }

      - alert: FrankerAuditFailed
        expr: max(franker_audit_faults) > 0
        labels: { severity: critical }
        annotations: { summary: The last audit found faults. }

      - alert: FrankerAuditOverdue
        expr: max(franker_audit_age_seconds) > 25 * 3600
        labels: { severity: critical }
        annotations: { summary: The nightly audit has not finished. }

  - name: franker-flow
    rules:
      # Dispatch waits for limits by design, and a tenant's imports wait for each other.
      - alert: FrankerStageStalled
        expr: max by (stage) (franker_stage_lag_seconds{stage!~"dispatch|import"}) > 300
        for: 5m
        labels: { severity: critical }
        annotations: { summary: A background stage has left due work for over five minutes. }

      - alert: FrankerRowsSetAside
        expr: max(franker_staff_alerts{kind="system.rows_set_aside"}) > 0
        labels: { severity: warning }
        annotations: { summary: Some rows could not be processed. }

      # An old queue alone is no fault: a large campaign waits for its number's throughput.
      - alert: FrankerQueueStalled
        expr: max(franker_queue_age_seconds) > 300 unless sum(rate(franker_sends_total[5m])) > 0
        for: 2m
        labels: { severity: critical }
        annotations: { summary: "Messages are due, and none has left for five minutes." }

      - alert: FrankerSettlementStalled
        expr: max(franker_webhook_age_seconds) > 120
        for: 2m
        labels: { severity: critical }
        annotations: { summary: Webhooks from Meta are waiting to be settled. }

      - alert: FrankerBeatStalled
        expr: sum(increase(franker_beat_heartbeats_total[2m])) == 0
        for: 2m
        labels: { severity: critical }
        annotations: { summary: Beat has stopped. }

      # Beat gives every queue a task at least once a minute.
      - alert: FrankerWorkerStalled
        expr: sum by (queue) (increase(franker_tasks_total[15m])) == 0
        for: 5m
        labels: { severity: critical }
        annotations: { summary: "No task has finished on the {{ $labels.queue }} queue." }

      # The second half sees a task's very first failure, which begins a new series.
      - alert: FrankerTaskFailed
        expr: >-
          sum by (task) (increase(franker_tasks_total{queue="slow", outcome="failed"}[15m])) > 0
          or sum by (task) (franker_tasks_total{queue="slow", outcome="failed"}
          unless franker_tasks_total offset 15m)
        labels: { severity: warning }
        annotations: { summary: "{{ $labels.task }} ended in an error." }

      - alert: FrankerBreakerOpen
        expr: max(franker_breakers{state="open"}) > 0
        for: 5m
        labels: { severity: warning }
        annotations: { summary: Meta keeps failing for a number. }

      - alert: FrankerSignatureFailures
        expr: sum(increase(franker_webhook_signature_failures_total[5m])) > 10
        for: 5m
        labels: { severity: warning }
        annotations: { summary: Webhooks keep arriving with a wrong signature. }

      - alert: FrankerServerDown
        expr: min by (server) (franker_server_up) == 0
        for: 1m
        labels: { severity: critical }
        annotations: { summary: "Web cannot reach {{ $labels.server }}." }

      - alert: FrankerUnreachable
        expr: absent(franker_server_up)
        for: 2m
        labels: { severity: critical }
        annotations: { summary: Prometheus cannot scrape Franker. }
