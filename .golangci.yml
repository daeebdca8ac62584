version: "2"
run:
  build-tags: [e2e, lab, corpus, bench]
  timeout: 15m
formatters:
  enable: [gofmt]
linters:
  default: standard
  enable:
    - bodyclose
    - copyloopvar
    - depguard
    - durationcheck
    - errorlint
    - forcetypeassert
    - gocognit
    - intrange
    - misspell
    - nilerr
    - noctx
    - nolintlint
    - revive
    - unconvert
    - usestdlibvars
    - wastedassign
  settings:
    misspell:
      # Tests misspell on purpose.
      ignore-rules: [nmae, tempalte]
    gocognit:
      min-complexity: 35
    staticcheck:
      dot-import-whitelist: [helm-sandbox/test/harness]
    revive:
      enable-default-rules: true
      rules:
        - name: dot-imports
          arguments: [{allowedPackages: [helm-sandbox/test/harness]}]
    depguard:
      rules:
        # The core knows no cluster and no HTTP, and imports nothing that does.
        core:
          files:
            - "**/internal/{catalog,change,config,document,engine,finding,limit,manifest,peer,policy,process,render,report,sandbox,status,stream,stub,warm}/*.go"
            - "**/{policies,schemas}/*.go"
            - "!$test"
          deny:
            - {pkg: net/http, desc: the core knows no HTTP}
            - {pkg: k8s.io/client-go, desc: the core knows no cluster}
            - {pkg: sigs.k8s.io/controller-runtime, desc: the core knows no cluster}
            - {pkg: helm-sandbox/internal/api, desc: imports point toward the core}
            - {pkg: helm-sandbox/internal/keys, desc: imports point toward the core}
            - {pkg: helm-sandbox/internal/library, desc: imports point toward the core}
            - {pkg: helm-sandbox/internal/provision, desc: imports point toward the core}
            - {pkg: helm-sandbox/internal/network, desc: imports point toward the core}
            - {pkg: helm-sandbox/internal/build, desc: imports point toward the core}
            - {pkg: helm-sandbox/internal/registry, desc: imports point toward the core}
            - {pkg: helm-sandbox/internal/board, desc: imports point toward the core}
            - {pkg: helm-sandbox/internal/cluster, desc: imports point toward the core}
            - {pkg: helm-sandbox/internal/lifecycle, desc: imports point toward the core}
            - {pkg: helm-sandbox/internal/pool, desc: imports point toward the core}
            - {pkg: helm-sandbox/internal/certs, desc: imports point toward the core}
            - {pkg: helm-sandbox/internal/follow, desc: imports point toward the core}
            - {pkg: helm-sandbox/internal/metrics, desc: imports point toward the core}
            - {pkg: helm-sandbox/internal/remote, desc: imports point toward the core}
            - {pkg: helm-sandbox/internal/store, desc: imports point toward the core}
        inside:
          files: ["**/internal/**", "!**/internal/server/*.go", "!$test"]
          deny:
            - {pkg: helm-sandbox/plugin, desc: nothing imports a door}
            - {pkg: helm-sandbox/webhook, desc: nothing imports a door}
            - {pkg: helm-sandbox/internal/server, desc: only cmd imports the wiring}
        plugin:
          files: ["**/plugin/*.go", "**/internal/remote/*.go"]
          deny:
            - {pkg: sigs.k8s.io/controller-runtime, desc: it slows the start of every run}
            - {pkg: k8s.io/client-go/kubernetes, desc: it slows the start of every run}
  exclusions:
    presets: [std-error-handling]
issues:
  max-issues-per-linter: 0
  max-same-issues: 0
