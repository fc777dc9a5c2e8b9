# Written by DecStore at every start. Paths are relative to this folder.
peer:
  id: {{.Process}}
  localMspId: "{{.Org}}"
  localMspType: bccsp
  mspConfigPath: msp
  fileSystemPath: data
  address: {{.Address}}
  listenAddress: {{.Address}}
  # Unused, as the peer dials the chaincode, but it cannot be turned off.
  chaincodeListenAddress: 127.0.0.1:0
  BCCSP:
    Default: SW
    SW: {Hash: SHA2, Security: 256}
  tls:
    enabled: true
    cert: {file: tls.crt}
    key: {file: tls.key}
    # Gossip dials the other peers before the channel's roots are in force, and
    # would lose seconds on failed handshakes.
    rootcert: {file: ../peer-roots.pem}
  # A gateway pings its idle connections every 10s, whatever is configured, and
  # by default a peer hangs up on that.
  keepalive: {minInterval: 5s}
  authentication: {timewindow: 15m}
  handlers:
    authFilters: [{name: DefaultAuth}, {name: ExpirationCheck}, {name: TimeWindowCheck}]
    endorsers: {escc: {name: DefaultEndorsement}}
    validators: {vscc: {name: DefaultValidation}}
  # An orderer sits on a transaction that it tried to pass to a dead leader. By
  # the end of this broadcast timeout, the next orderer knows a new one.
  gateway: {enabled: true, endorsementTimeout: 30s, broadcastTimeout: 2s}
  discovery: {enabled: true, authCacheEnabled: true, authCacheMaxSize: 1000, authCachePurgeRetentionRatio: 0.75}
  limits:
    concurrency: {gatewayService: 500}
  deliveryclient:
    blockGossipEnabled: false
    minimalReconnectInterval: 50ms
    reConnectBackoffThreshold: 500ms
  gossip:
    externalEndpoint: {{.Address}}
    orgLeader: true
    useLeaderElection: false
    state: {enabled: false}
    # Quick to find a peer, and slow to give one up: a gateway steps round a
    # dead peer by itself, but cannot use a live one that gossip has dropped.
    aliveTimeInterval: 2s
    aliveExpirationTimeout: 30s
    reconnectInterval: 500ms
    maxConnectionAttempts: 1000000
    publishStateInfoInterval: 1s
    requestStateInfoInterval: 1s
    pvtData:
      pushAckTimeout: 3s
      pullRetryThreshold: 5s
      transientstoreMaxBlockRetention: 1000
      reconciliationEnabled: false
chaincode:
  mode: net
  executetimeout: 30s
  installTimeout: 60s
  system: {_lifecycle: enable, cscc: enable, qscc: enable}
  externalBuilders: [{name: service, path: ../builder}]
  logging: {level: warning, shim: warning}
  runtimeParams:
    useWriteBatch: true
    maxSizeWriteBatch: 1000
    useGetMultipleKeys: true
    maxSizeGetMultipleKeys: 1000
ledger:
  state: {stateDatabase: goleveldb, totalQueryLimit: 100000}
  history: {enableHistoryDatabase: false}
operations: {listenAddress: "127.0.0.1:0"}
metrics: {provider: disabled}
