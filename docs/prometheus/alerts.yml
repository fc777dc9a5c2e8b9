# Alert rules for DecStore. They expect the scrape jobs' names to start with "decstore".
# `decstore status`, and /healthz on the daemon named, give the details and what to do.
groups:
  - name: decstore
    rules:
      - alert: DecStoreDaemonDown
        expr: up{job=~"decstore.*"} == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} does not answer. If it refuses to start, its log says why."
      - alert: DecStoreDaemonRestarting
        expr: changes(process_start_time_seconds{job=~"decstore.*"}[30m]) > 2
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} keeps restarting."

      - alert: DecStoreLedgerHasAnotherHistory
        expr: decstore_node_trouble{part="ledger", cause="other-history"} > 0
        labels: {severity: critical}
        annotations:
          summary: "The ledger lacks blocks that {{ $labels.instance }} has acted on, and has others. The node has halted."
      - alert: DecStoreLedgerBehind
        expr: decstore_node_trouble{part="ledger", cause="behind"} > 0
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "The peers of {{ $labels.instance }} are behind. They may have been restored from an older copy."
      - alert: DecStoreLedgerUnreachable
        expr: decstore_node_trouble{part="ledger", cause="unreachable"} > 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} cannot reach its organisation's peers."
      - alert: DecStoreLedgerUnconfirmed
        expr: decstore_node_trouble{part="ledger", cause="unreadable"} > 0
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} has lost its record of the ledger's newest block. The node has halted."
      - alert: DecStorePeerInTrouble
        expr: max by (org, peer, cause) (decstore_ledger_peer_trouble) > 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "The peer {{ $labels.peer }} of {{ $labels.org }} answers, and is {{ $labels.cause }}."
      - alert: DecStoreLedgerUnwritable
        expr: decstore_ledger_writable == 0
        labels: {severity: critical}
        annotations:
          summary: "The disk of the embedded ledger {{ $labels.instance }} is full, read-only or gone."
      - alert: DecStoreRevocationsUnread
        expr: decstore_node_revocations_unread > 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} cannot read the channel's revocation lists."

      - alert: DecStoreDataFolderUnusable
        expr: decstore_node_trouble{part="data", cause=~"unwritable|not-mounted"} > 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "The data folder of {{ $labels.instance }} is {{ $labels.cause }}."
      - alert: DecStoreNodeFull
        expr: decstore_node_trouble{part="data", cause="full"} > 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "The file system of {{ $labels.instance }} is full, so the node takes no more data."
      - alert: DecStoreNodeFilling
        expr: predict_linear(decstore_node_free_bytes[6h], 86400) < 0
        for: 1h
        labels: {severity: warning}
        annotations:
          summary: "At this rate the file system of {{ $labels.instance }} is full within a day."
      - alert: DecStoreDiskUnreadable
        expr: decstore_node_trouble{part="disk", cause="unreadable"} > 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} cannot open one of its virtual disks."
      - alert: DecStoreShardsMissing
        expr: decstore_node_missing_shards > 0
        for: 15m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} lacks {{ $value }} shards that it cannot restore. Run decstore fsck."

      - alert: DecStoreNodeCertificateRefused
        expr: decstore_node_trouble{part="identity", cause="refused"} > 0
        labels: {severity: critical}
        annotations:
          summary: "The certificate of {{ $labels.instance }} is revoked or has expired."
      - alert: DecStoreNodeDuplicated
        expr: decstore_node_trouble{part="address", cause="duplicate"} > 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "Two copies of the node at {{ $labels.instance }} are running."
      - alert: DecStoreNodeCannotBeCalled
        expr: decstore_node_trouble{part="address", cause="unreachable"} > 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "The other nodes cannot call {{ $labels.instance }}. Check its advertised address and the firewall."
