# Prometheus alert rules for plenum and plenum-mrfp. See doc/guides/monitoring.md.
# After a change, run:  promtool test rules alerts.test.yml
groups:
  - name: plenum
    rules:
      - alert: PlenumDown
        expr: up{job=~"plenum.*"} == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: Prometheus cannot read the metrics
          description: The program has stopped, cannot be reached, or refuses the token.

      - alert: PlenumNotReady
        expr: plenum_ready == 0
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: New calls are refused
          description: GET /readyz gives the reason.

      - alert: PlenumStoreDown
        expr: plenum_store_up == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: The store takes no writes
          description: Calls go on, but would not outlast a crash. The log gives the cause.

      - alert: PlenumRecordsLost
        expr: increase(plenum_records_lost_total[15m]) > 0
        labels: {severity: critical}
        annotations:
          summary: CDRs have been dropped
          description: The store was unwritable for too long.

      - alert: PlenumLeaseLost
        expr: increase(plenum_cluster_lapses_total[15m]) > 0
        labels: {severity: warning}
        annotations:
          summary: The node has lost its lease
          description: Check its path to PostgreSQL, and cluster.lease.

      - alert: PlenumOverloaded
        expr: increase(plenum_sip_overload_refusals_total[5m]) > 0
        labels: {severity: warning}
        annotations:
          summary: Calls are refused because of a SIP backlog
          description: Add a node, or find the source of the load.

      - alert: PlenumSlowCallSetup
        expr: |
          (
            1 - rate(plenum_call_setup_seconds_bucket{le="2.5"}[10m]) / ignoring(le) rate(plenum_call_setup_seconds_count[10m])
          ) > 0.05 and increase(plenum_call_setup_seconds_count[10m]) >= 20
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: Over 5% of calls take more than 2.5 s to set up
          description: Check the store, the MRFPs, and the network's bearers.

      - alert: PlenumProxyDown
        expr: increase(plenum_sip_proxy_failures_total[15m]) > 0
        labels: {severity: warning}
        annotations:
          summary: An outbound proxy was found to be down
          description: The log names it.

      - alert: PlenumMrfpFailures
        expr: increase(plenum_mrfp_failures_total[5m]) > 0
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: MRFPs keep refusing or not answering requests
          description: GET /v1/mrfps gives the state of each.

      - alert: PlenumMediaLate
        expr: |
          (
            1 - rate(plenum_media_tick_seconds_bucket{le="0.02"}[5m]) / ignoring(le) rate(plenum_media_tick_seconds_count[5m])
          ) > 0.01
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: Over 1% of media ticks are more than 20 ms late
          description: Callers may hear gaps. Give the media threads cores of their own, or lower media.budget.

      - alert: PlenumMediaFull
        expr: |
          increase(plenum_media_budget_refusals_total[5m])
            + increase(plenum_media_saturation_refusals_total[5m]) > 0
        labels: {severity: warning}
        annotations:
          summary: The media engine refuses streams
          description: Add cores or an MRFP.

      - alert: PlenumOutOfDescriptors
        expr: increase(plenum_descriptor_shortages_total[5m]) > 0
        labels: {severity: critical}
        annotations:
          summary: File descriptors have run out
          description: Raise the limit on open files.

      - alert: PlenumGuessing
        expr: increase(plenum_http_braked_total[15m]) + increase(plenum_braked_pins_total[15m]) > 0
        labels: {severity: warning}
        annotations:
          summary: Wrong tokens or PINs have hit their rate limit
          description: Somebody may be guessing them, or a client has an old token.
