# For promtool test rules. Each alert must fire for the instance "bad", and not for "good".
rule_files: [alerts.yml]

tests:
  - interval: 1m
    input_series:
      - series: 'up{job="plenum", instance="bad"}'
        values: 1x10 0x30
      - series: 'up{job="plenum", instance="good"}'
        values: 1x24 0 1x15
      - series: 'up{job="another", instance="good"}'
        values: 0x40
    alert_rule_test:
      - eval_time: 25m
        alertname: PlenumDown
        exp_alerts:
          - exp_labels: {job: plenum, instance: bad, severity: critical}
            exp_annotations:
              summary: Prometheus cannot read the metrics
              description: The program has stopped, cannot be reached, or refuses the token.

  - interval: 1m
    input_series:
      - series: 'plenum_ready{job="plenum", instance="bad"}'
        values: 1x10 0x30
      - series: 'plenum_ready{job="plenum", instance="good"}'
        values: 1x22 0x2 1x15
    alert_rule_test:
      - eval_time: 25m
        alertname: PlenumNotReady
        exp_alerts:
          - exp_labels: {job: plenum, instance: bad, severity: critical}
            exp_annotations:
              summary: New calls are refused
              description: GET /readyz gives the reason.

  - interval: 1m
    input_series:
      - series: 'plenum_store_up{job="plenum", instance="bad"}'
        values: 1x10 0x30
      - series: 'plenum_store_up{job="plenum", instance="good"}'
        values: 1x24 0 1x15
    alert_rule_test:
      - eval_time: 25m
        alertname: PlenumStoreDown
        exp_alerts:
          - exp_labels: {job: plenum, instance: bad, severity: critical}
            exp_annotations:
              summary: The store takes no writes
              description: Calls go on, but would not outlast a crash. The log gives the cause.

  - interval: 1m
    input_series:
      - series: 'plenum_records_lost_total{job="plenum", instance="bad"}'
        values: 0x10 1+1x30
      - series: 'plenum_records_lost_total{job="plenum", instance="good"}'
        values: 7x40
    alert_rule_test:
      - eval_time: 25m
        alertname: PlenumRecordsLost
        exp_alerts:
          - exp_labels: {job: plenum, instance: bad, severity: critical}
            exp_annotations:
              summary: CDRs have been dropped
              description: The store was unwritable for too long.

  - interval: 1m
    input_series:
      - series: 'plenum_cluster_lapses_total{job="plenum", instance="bad"}'
        values: 0x10 1+1x30
      - series: 'plenum_cluster_lapses_total{job="plenum", instance="good"}'
        values: 7x40
    alert_rule_test:
      - eval_time: 25m
        alertname: PlenumLeaseLost
        exp_alerts:
          - exp_labels: {job: plenum, instance: bad, severity: warning}
            exp_annotations:
              summary: The node has lost its lease
              description: Check its path to PostgreSQL, and cluster.lease.

  - interval: 1m
    input_series:
      - series: 'plenum_sip_overload_refusals_total{job="plenum", instance="bad"}'
        values: 0x10 1+1x30
      - series: 'plenum_sip_overload_refusals_total{job="plenum", instance="good"}'
        values: 7x40
    alert_rule_test:
      - eval_time: 25m
        alertname: PlenumOverloaded
        exp_alerts:
          - exp_labels: {job: plenum, instance: bad, severity: warning}
            exp_annotations:
              summary: Calls are refused because of a SIP backlog
              description: Add a node, or find the source of the load.

  - interval: 1m
    input_series:
      - series: 'plenum_call_setup_seconds_bucket{job="plenum", instance="bad", le="2.5"}'
        values: 0+90x40
      - series: 'plenum_call_setup_seconds_count{job="plenum", instance="bad"}'
        values: 0+100x40
      - series: 'plenum_call_setup_seconds_bucket{job="plenum", instance="good", le="2.5"}'
        values: 0+99x40
      - series: 'plenum_call_setup_seconds_count{job="plenum", instance="good"}'
        values: 0+100x40
      - series: 'plenum_call_setup_seconds_bucket{job="plenum", instance="quiet", le="2.5"}'
        values: 0x40
      - series: 'plenum_call_setup_seconds_count{job="plenum", instance="quiet"}'
        values: 0+1x40
    alert_rule_test:
      - eval_time: 25m
        alertname: PlenumSlowCallSetup
        exp_alerts:
          - exp_labels: {job: plenum, instance: bad, severity: warning}
            exp_annotations:
              summary: Over 5% of calls take more than 2.5 s to set up
              description: Check the store, the MRFPs, and the network's bearers.

  - interval: 1m
    input_series:
      - series: 'plenum_sip_proxy_failures_total{job="plenum", instance="bad"}'
        values: 0x10 1+1x30
      - series: 'plenum_sip_proxy_failures_total{job="plenum", instance="good"}'
        values: 7x40
    alert_rule_test:
      - eval_time: 25m
        alertname: PlenumProxyDown
        exp_alerts:
          - exp_labels: {job: plenum, instance: bad, severity: warning}
            exp_annotations:
              summary: An outbound proxy was found to be down
              description: The log names it.

  - interval: 1m
    input_series:
      - series: 'plenum_mrfp_failures_total{job="plenum", instance="bad"}'
        values: 0x10 1+1x30
      - series: 'plenum_mrfp_failures_total{job="plenum", instance="good"}'
        values: 7x40
    alert_rule_test:
      - eval_time: 25m
        alertname: PlenumMrfpFailures
        exp_alerts:
          - exp_labels: {job: plenum, instance: bad, severity: warning}
            exp_annotations:
              summary: MRFPs keep refusing or not answering requests
              description: GET /v1/mrfps gives the state of each.

  - interval: 1m
    input_series:
      - series: 'plenum_media_tick_seconds_bucket{job="plenum", instance="bad", le="0.02"}'
        values: 0+98x40
      - series: 'plenum_media_tick_seconds_count{job="plenum", instance="bad"}'
        values: 0+100x40
      - series: 'plenum_media_tick_seconds_bucket{job="plenum", instance="good", le="0.02"}'
        values: 0+100x40
      - series: 'plenum_media_tick_seconds_count{job="plenum", instance="good"}'
        values: 0+100x40
    alert_rule_test:
      - eval_time: 25m
        alertname: PlenumMediaLate
        exp_alerts:
          - exp_labels: {job: plenum, instance: bad, severity: warning}
            exp_annotations:
              summary: Over 1% of media ticks are more than 20 ms late
              description: Callers may hear gaps. Give the media threads cores of their own, or lower media.budget.

  - interval: 1m
    input_series:
      - series: 'plenum_media_budget_refusals_total{job="plenum", instance="bad"}'
        values: 0x10 1+1x30
      - series: 'plenum_media_budget_refusals_total{job="plenum", instance="good"}'
        values: 7x40
      - series: 'plenum_media_saturation_refusals_total{job="plenum", instance="bad"}'
        values: 0x40
      - series: 'plenum_media_saturation_refusals_total{job="plenum", instance="good"}'
        values: 0x40
    alert_rule_test:
      - eval_time: 25m
        alertname: PlenumMediaFull
        exp_alerts:
          - exp_labels: {job: plenum, instance: bad, severity: warning}
            exp_annotations:
              summary: The media engine refuses streams
              description: Add cores or an MRFP.

  - interval: 1m
    input_series:
      - series: 'plenum_descriptor_shortages_total{job="plenum", instance="bad"}'
        values: 0x10 1+1x30
      - series: 'plenum_descriptor_shortages_total{job="plenum", instance="good"}'
        values: 7x40
    alert_rule_test:
      - eval_time: 25m
        alertname: PlenumOutOfDescriptors
        exp_alerts:
          - exp_labels: {job: plenum, instance: bad, severity: critical}
            exp_annotations:
              summary: File descriptors have run out
              description: Raise the limit on open files.

  - interval: 1m
    input_series:
      - series: 'plenum_braked_pins_total{job="plenum", instance="bad"}'
        values: 0x10 1+1x30
      - series: 'plenum_braked_pins_total{job="plenum", instance="good"}'
        values: 7x40
      - series: 'plenum_http_braked_total{job="plenum", instance="bad"}'
        values: 0x40
      - series: 'plenum_http_braked_total{job="plenum", instance="good"}'
        values: 0x40
    alert_rule_test:
      - eval_time: 25m
        alertname: PlenumGuessing
        exp_alerts:
          - exp_labels: {job: plenum, instance: bad, severity: warning}
            exp_annotations:
              summary: Wrong tokens or PINs have hit their rate limit
              description: Somebody may be guessing them, or a client has an old token.
