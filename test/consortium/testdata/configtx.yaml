# A template for stockChannel. It leaves the consensus options to configtxgen.
{{- define "inherited"}}
        Readers: {Type: ImplicitMeta, Rule: ANY Readers}
        Writers: {Type: ImplicitMeta, Rule: ANY Writers}
        Admins: {Type: ImplicitMeta, Rule: MAJORITY Admins}
{{- end}}
{{- define "org"}}
        - Name: {{.Org}}
          ID: {{.Org}}
          MSPDir: "{{.OrgMSP}}"
          Policies:
            Readers: {Type: Signature, Rule: "OR('{{.Org}}.member')"}
            Writers: {Type: Signature, Rule: "OR('{{.Org}}.member')"}
            Admins: {Type: Signature, Rule: "OR('{{.Org}}.admin')"}
{{- end}}
{{- define "consenter"}}Host: 127.0.0.1, Port: {{.Port}}, ClientTLSCert: "{{.Home}}/tls/server.crt", ServerTLSCert: "{{.Home}}/tls/server.crt"{{end}}
Profiles:
  stock:
    Capabilities: { {{if eq .Consensus "BFT"}}V3_0{{else}}V2_0{{end}}: true }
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
            - 127.0.0.1:{{.Port}}
            {{- end}}
      BatchTimeout: 2s
      OrdererType: {{.Consensus}}
      {{- if eq .Consensus "BFT"}}
      ConsenterMapping:
        {{- range .Orderers}}
        - { {{template "consenter" .}}, ID: {{.ID}}, MSPID: {{.Org}}, Identity: "{{.Home}}/msp/signcerts/{{.Name}}-cert.pem" }
        {{- end}}
      {{- else}}
      EtcdRaft:
        Consenters:
          {{- range .Orderers}}
          - { {{template "consenter" .}} }
          {{- end}}
      {{- end}}
