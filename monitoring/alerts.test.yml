# Each rule is shown quiet at one moment and firing at another. A value is a minute.
rule_files: [alerts.yml]
evaluation_interval: 1m

tests:
  - name: one failure in 2,000 charges is borne, and one in 500 is not
    interval: 1m
    input_series:
      - series: franker_charges_total
        values: 0+2000x10 20500+500x10
      - series: franker_charge_failures_total{reason="error"}
        values: 0+1x21
    alert_rule_test:
      - { alertname: FrankerChargesFailing, eval_time: 9m }
      - alertname: FrankerChargesFailing
        eval_time: 20m
        exp_alerts:
          - exp_labels: { severity: critical }
            exp_annotations: { summary: "Over 0.1% of charges failed in five minutes." }

  - name: charges that all fail
    interval: 1m
    input_series:
      - series: franker_charges_total
        values: 0x20
      - series: franker_charge_failures_total{reason="error"}
        values: 0x10 1+1x9
    alert_rule_test:
      - { alertname: FrankerChargesFailing, eval_time: 9m }
      - alertname: FrankerChargesFailing
        eval_time: 13m
        exp_alerts:
          - exp_labels: { severity: critical }
            exp_annotations: { summary: "Over 0.1% of charges failed in five minutes." }

  - name: one time-out in 200 is borne, and one in 50 is not
    interval: 1m
    input_series:
      - series: franker_balance_reads_total{outcome="ok"}
        values: 0+199x10 2039+49x10
      - series: franker_balance_reads_total{outcome="timeout"}
        values: 0+1x21
    alert_rule_test:
      - { alertname: FrankerBalanceTimeouts, eval_time: 9m }
      - alertname: FrankerBalanceTimeouts
        eval_time: 20m
        exp_alerts:
          - exp_labels: { severity: warning }
            exp_annotations: { summary: "Over 1% of balance readings timed out in five minutes." }

  - name: a single failed reset, which stops counting after 15 minutes
    interval: 1m
    input_series:
      - series: franker_cycle_failures_total{step="reset"}
        values: 0x5 1x30
    alert_rule_test:
      - { alertname: FrankerResetFailed, eval_time: 25m }
      - alertname: FrankerResetFailed
        eval_time: 7m
        exp_alerts:
          - exp_labels: { severity: critical }
            exp_annotations: { summary: "A monthly reset failed." }

  - name: a single failed carry-over
    interval: 1m
    input_series:
      - series: franker_cycle_failures_total{step="carry_over"}
        values: 0x5 1x30
    alert_rule_test:
      - { alertname: FrankerCarryOverFailed, eval_time: 5m }
      - alertname: FrankerCarryOverFailed
        eval_time: 7m
        exp_alerts:
          - exp_labels: { severity: critical }
            exp_annotations: { summary: "A carry-over to a new contract failed." }

  - name: cycles that stay open
    interval: 1m
    input_series:
      - series: franker_cycles_overdue
        values: 0 3x20
    alert_rule_test:
      - { alertname: FrankerCyclesOverdue, eval_time: 4m }
      - alertname: FrankerCyclesOverdue
        eval_time: 7m
        exp_alerts:
          - exp_labels: { severity: critical }
            exp_annotations: { summary: "Cycles that have ended are not being closed." }

  - name: an emptied Redis is no failure, but the next failed email is
    interval: 1m
    input_series:
      - series: franker_emails_total{outcome="failed"}
        values: 7x5 0x5 1x5
    alert_rule_test:
      - { alertname: FrankerNotificationFailed, eval_time: 10m }
      - alertname: FrankerNotificationFailed
        eval_time: 13m
        exp_alerts:
          - exp_labels: { severity: warning }
            exp_annotations: { summary: "An alert could not be emailed." }

  - name: an audit that finds faults
    interval: 1m
    input_series:
      - series: franker_audit_faults
        values: 0x5 2x10
    alert_rule_test:
      - { alertname: FrankerAuditFailed, eval_time: 5m }
      - alertname: FrankerAuditFailed
        eval_time: 6m
        exp_alerts:
          - exp_labels: { severity: critical }
            exp_annotations: { summary: "The last audit found faults." }

  - name: a night without an audit
    interval: 1m
    input_series:
      - series: franker_audit_age_seconds
        values: 86400+60x70
    alert_rule_test:
      - { alertname: FrankerAuditOverdue, eval_time: 30m }
      - alertname: FrankerAuditOverdue
        eval_time: 65m
        exp_alerts:
          - exp_labels: { severity: critical }
            exp_annotations: { summary: "The nightly audit has not finished." }

  - name: the first failure of a task, which stops counting after 15 minutes
    interval: 1m
    input_series:
      - series: franker_tasks_total{queue="slow",task="reconcile",outcome="failed"}
        values: _x20 1x30
    alert_rule_test:
      - { alertname: FrankerTaskFailed, eval_time: 40m }
      - alertname: FrankerTaskFailed
        eval_time: 22m
        exp_alerts:
          - exp_labels: { severity: warning, task: reconcile }
            exp_annotations: { summary: "reconcile ended in an error." }

  - name: an old queue is stalled only once nothing leaves
    interval: 1m
    input_series:
      - series: franker_queue_age_seconds
        values: 600+60x30
      - series: franker_sends_total{outcome="accepted"}
        values: 0+4800x10 48000x20
    alert_rule_test:
      - { alertname: FrankerQueueStalled, eval_time: 10m }
      - alertname: FrankerQueueStalled
        eval_time: 18m
        exp_alerts:
          - exp_labels: { severity: critical }
            exp_annotations: { summary: "Messages are due, and none has left for five minutes." }

  - name: webhooks that wait
    interval: 1m
    input_series:
      - series: franker_webhook_age_seconds
        values: 1x5 60+60x10
    alert_rule_test:
      - { alertname: FrankerSettlementStalled, eval_time: 7m }
      - alertname: FrankerSettlementStalled
        eval_time: 11m
        exp_alerts:
          - exp_labels: { severity: critical }
            exp_annotations: { summary: "Webhooks from Meta are waiting to be settled." }

  - name: beat stops
    interval: 1m
    input_series:
      - series: franker_beat_heartbeats_total
        values: 0+30x10 300x10
    alert_rule_test:
      - { alertname: FrankerBeatStalled, eval_time: 10m }
      - alertname: FrankerBeatStalled
        eval_time: 15m
        exp_alerts:
          - exp_labels: { severity: critical }
            exp_annotations: { summary: "Beat has stopped." }

  - name: one worker of two stops
    interval: 1m
    input_series:
      - series: franker_tasks_total{queue="slow"}
        values: 0+1x10 10x30
      - series: franker_tasks_total{queue="settle"}
        values: 0+60x40
    alert_rule_test:
      - { alertname: FrankerWorkerStalled, eval_time: 20m }
      - alertname: FrankerWorkerStalled
        eval_time: 31m
        exp_alerts:
          - exp_labels: { severity: critical, queue: slow }
            exp_annotations: { summary: "No task has finished on the slow queue." }

  - name: a breaker that stays open
    interval: 1m
    input_series:
      - series: franker_breakers{state="open"}
        values: 0 1 1 0 1x10
    alert_rule_test:
      - { alertname: FrankerBreakerOpen, eval_time: 6m }
      - alertname: FrankerBreakerOpen
        eval_time: 10m
        exp_alerts:
          - exp_labels: { severity: warning }
            exp_annotations: { summary: "Meta keeps failing for a number." }

  - name: a stray bad signature is borne, and a wrong app secret is not
    interval: 1m
    input_series:
      - series: franker_webhook_signature_failures_total
        values: 0+1x10 110+100x10
    alert_rule_test:
      - { alertname: FrankerSignatureFailures, eval_time: 10m }
      - alertname: FrankerSignatureFailures
        eval_time: 17m
        exp_alerts:
          - exp_labels: { severity: warning }
            exp_annotations: { summary: "Webhooks keep arriving with a wrong signature." }

  - name: Redis goes away
    interval: 1m
    input_series:
      - series: franker_server_up{server="redis"}
        values: 1x5 0x5
      - series: franker_server_up{server="postgresql"}
        values: 1x11
    alert_rule_test:
      - { alertname: FrankerServerDown, eval_time: 5m }
      - alertname: FrankerServerDown
        eval_time: 8m
        exp_alerts:
          - exp_labels: { severity: critical, server: redis }
            exp_annotations: { summary: "Web cannot reach redis." }

  - name: web goes away
    interval: 1m
    input_series:
      - series: franker_server_up{server="redis"}
        values: 1x5 stale
    alert_rule_test:
      - { alertname: FrankerUnreachable, eval_time: 5m }
      - alertname: FrankerUnreachable
        eval_time: 9m
        exp_alerts:
          - exp_labels: { severity: critical }
            exp_annotations: { summary: "Prometheus cannot scrape Franker." }

  - name: a stage stalls, and a row is set aside
    interval: 1m
    input_series:
      - series: franker_stage_lag_seconds{stage="download"}
        values: 0+60x15
      - series: franker_stage_lag_seconds{stage="import"}
        values: 0+60x15
      - series: franker_staff_alerts{kind="system.rows_set_aside"}
        values: _x5 1x10
    alert_rule_test:
      - { alertname: FrankerStageStalled, eval_time: 9m }
      - alertname: FrankerStageStalled
        eval_time: 13m
        exp_alerts:
          - exp_labels: { severity: critical, stage: download }
            exp_annotations: { summary: "A background stage has left due work for over five minutes." }
      - { alertname: FrankerRowsSetAside, eval_time: 3m }
      - alertname: FrankerRowsSetAside
        eval_time: 8m
        exp_alerts:
          - exp_labels: { severity: warning }
            exp_annotations: { summary: "Some rows could not be processed." }
