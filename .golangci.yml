version: "2"

run:
  timeout: 20m

linters:
  default: standard
  enable:
    - bodyclose
    - copyloopvar
    - depguard
    - errorlint
    - forbidigo
    - gocritic
    - misspell
    - nilerr
    - nolintlint
    - revive
    - unconvert
    - unparam
    - usestdlibvars
  settings:
    errcheck:
      exclude-functions: [fmt.Fprint, fmt.Fprintf, fmt.Fprintln]
    gocritic:
      disabled-checks: [exitAfterDefer]
    revive:
      rules:
        - name: exported
          arguments: [disableStutteringCheck]
        - name: package-comments
        - name: error-strings
        - name: error-naming
        - name: receiver-naming
        - name: unreachable-code
        - name: var-naming
    forbidigo:
      analyze-types: true
      forbid:
        - pattern: ^time\.(Now|Since|Until|After|Sleep)$
          msg: every peer must reach the same answer, so the chaincode reads no clock
    # Imports point one way: cmd, network, the three roles, internal.
    depguard:
      rules:
        internal:
          files: ["${base-path}/internal/**"]
          deny:
            - { pkg: github.com/decstore/decstore/chaincode, desc: internal imports no role }
            - { pkg: github.com/decstore/decstore/storagenode, desc: internal imports no role }
            - { pkg: github.com/decstore/decstore/gateway, desc: internal imports no role }
            - { pkg: github.com/decstore/decstore/network, desc: internal imports nothing above it }
        chaincode:
          files: ["${base-path}/chaincode/**"]
          deny:
            - { pkg: github.com/decstore/decstore/storagenode, desc: roles do not import one another }
            - { pkg: github.com/decstore/decstore/gateway, desc: roles do not import one another }
            - { pkg: github.com/decstore/decstore/network, desc: a role imports nothing above it }
        deterministic:
          files: ["${base-path}/chaincode/**", "!$test"]
          deny:
            - { pkg: math/rand, desc: the chaincode uses no randomness }
            - { pkg: crypto/rand, desc: the chaincode uses no randomness }
        storagenode:
          files: ["${base-path}/storagenode/**"]
          deny:
            - { pkg: github.com/decstore/decstore/chaincode, desc: roles do not import one another }
            - { pkg: github.com/decstore/decstore/gateway, desc: roles do not import one another }
            - { pkg: github.com/decstore/decstore/network, desc: a role imports nothing above it }
            - { pkg: github.com/decstore/decstore/internal/seal, desc: a node handles no keys or plaintext }
        gateway:
          files: ["${base-path}/gateway/**", "!$test"]
          deny:
            - { pkg: github.com/decstore/decstore/chaincode, desc: roles do not import one another }
            - { pkg: github.com/decstore/decstore/storagenode, desc: roles do not import one another }
            - { pkg: github.com/decstore/decstore/network, desc: a role imports nothing above it }
        product:
          files: ["!$test", "!${base-path}/test/**", "!${base-path}/cmd/**"]
          deny:
            - { pkg: github.com/decstore/decstore/cmd, desc: nothing imports a command }
            - { pkg: github.com/decstore/decstore/test, desc: the product does not import its tests }
  exclusions:
    presets: [std-error-handling]
    rules:
      - linters: [forbidigo]
        path-except: ^chaincode/
      - linters: [forbidigo]
        path: _test\.go$

formatters:
  enable: [gofmt]

issues:
  max-issues-per-linter: 0
  max-same-issues: 0
