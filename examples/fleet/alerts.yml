# A worker rolls a route back on what it has seen itself. A quiet route may never show one worker enough, so these
# rules add up the fleet's last hour.
groups:
  - name: migration
    rules:
      # A series begins with its first answers already counted, and increase() misses those. On a quiet route they
      # may be all that there are, so a series that is less than an hour old counts in full.
      - record: ratpack:answers:1h
        expr: |
          sum by (ratpack_route, ratpack_side, error_type) (
            (increase(ratpack_migration_duration_count[1h]) and ratpack_migration_duration_count offset 1h)
            or max_over_time(ratpack_migration_duration_count[1h])
          )

      # The new side has failed five times, and at over twice the old side's rate, and it still has a share.
      # The old side is given one failure more than it had, since a few good answers prove little.
      - alert: MovedRouteFails
        expr: |
          (sum by (ratpack_route) (ratpack:answers:1h{ratpack_side="ratpack", error_type!=""}) >= 5)
            / sum by (ratpack_route) (ratpack:answers:1h{ratpack_side="ratpack"})
          > 2 * (
            sum by (ratpack_route) (ratpack:answers:1h{ratpack_side="legacy", error_type!=""}) + 1
            or group by (ratpack_route) (ratpack:answers:1h)
          ) / sum by (ratpack_route) (ratpack:answers:1h{ratpack_side="legacy"})
          and max by (ratpack_route) (ratpack_migration_share) > 0
        for: 1m
        annotations:
          summary: "The new side of {{ $labels.ratpack_route }} failed {{ $value | humanizePercentage }} of its requests"
