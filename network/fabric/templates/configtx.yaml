# The source of genesis.block. Editing it changes nothing.
{{- define "inherited"}}
        Readers: {Type: ImplicitMeta, Rule: ANY Readers}
        Writers: {Type: ImplicitMeta, Rule: ANY Writers}
        Admins: {Type: ImplicitMeta, Rule: MAJORITY Admins}
{{- end}}
{{- define "org"}}
        - Name: "{{.Org}}"
          ID: "{{.Org}}"
          MSPDir: {{.Process}}/msp
          Policies:
            Readers: {Type: Signature, Rule: "OR('{{.Org}}.member')"}
            Writers: {Type: Signature, Rule: "OR('{{.Org}}.member')"}
            Admins: {Type: Signature, Rule: "OR('{{.Org}}.admin')"}
{{- end}}
Profiles:
  decstore:
    Capabilities: {V2_0: true}
    Policies:
      {{- template "inherited"}}
    Application:
      Capabilities: {V2_5: true}
      Policies:
        {{- template "inherited"}}
        Endorsement: {Type: ImplicitMeta, Rule: MAJORITY Endorsement}
        LifecycleEndorsement: {Type: ImplicitMeta, Rule: MAJORITY Endorsement}
      Organizations:
        {{- range .Peers}}
        {{- template "org" .}}
            Endorsement: {Type: Signature, Rule: "OR('{{.Org}}.peer')"}
          AnchorPeers: [{Host: 127.0.0.1, Port: {{.Port}}}]
        {{- end}}
    Orderer:
      Capabilities: {V2_0: true}
      Policies:
        {{- template "inherited"}}
        BlockValidation: {Type: ImplicitMeta, Rule: ANY Writers}
      Organizations:
        {{- template "org" index .Orderers 0}}
          OrdererEndpoints:
            {{- range .Orderers}}
            - {{.Address}}
            {{- end}}
      # A lone transaction waits out the whole timeout.
      BatchTimeout: {{.BatchTimeout}}
      BatchSize: {MaxMessageCount: 500, PreferredMaxBytes: 2 MB, AbsoluteMaxBytes: 10 MB}
      OrdererType: etcdraft
      EtcdRaft:
        # A silent leader is replaced after 1.2 to 2.4 seconds.
        Options: {TickInterval: 100ms, HeartbeatTick: 1, ElectionTick: 12}
        Consenters:
          {{- range .Orderers}}
          - {Host: 127.0.0.1, Port: {{.Port}}, ClientTLSCert: {{.Process}}/tls.crt, ServerTLSCert: {{.Process}}/tls.crt}
          {{- end}}
