# Written by DecStore at every start. Paths are relative to this folder.
General:
  ListenAddress: 127.0.0.1
  ListenPort: {{.Port}}
  LocalMSPID: {{.Org}}
  LocalMSPDir: msp
  BCCSP:
    Default: SW
    SW: {Hash: SHA2, Security: 256}
  TLS: {Enabled: true, Certificate: tls.crt, PrivateKey: tls.key, RootCAs: [msp/tlscacerts/ca.pem]}
  # A peer's gateway pings every 10s, and by default an orderer hangs up on that.
  Keepalive: {ServerMinInterval: 5s}
  Backoff: {BaseDelay: 100ms, Multiplier: 1.5, MaxDelay: 1s}
FileLedger: {Location: data/blocks}
Consensus: {WALDir: data/wal, SnapDir: data/snapshots}
ChannelParticipation: {Enabled: true, MaxRequestBodySize: 4 MB}
Admin:
  ListenAddress: {{.AdminAddress}}
  TLS:
    Enabled: true
    Certificate: tls.crt
    PrivateKey: tls.key
    ClientAuthRequired: true
    ClientRootCAs: [msp/tlscacerts/ca.pem]
# The metrics tell which orderer leads.
Operations: {ListenAddress: "{{.MetricsAddress}}"}
Metrics: {Provider: prometheus}
