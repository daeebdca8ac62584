version: "2"
run:
  build-tags: [e2e, lab, corpus, bench]
  timeout: 30m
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
    - lll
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
      min-complexity: 20
    lll:
      line-length: 120
    staticcheck:
      dot-import-whitelist: [helm-sandbox/test/harness]
    revive:
      enable-default-rules: true
      rules:
        - name: dot-imports
          arguments: [{allowedPackages: [helm-sandbox/test/harness]}]
    # Each folder may import only what its list allows. A folder that no rule names falls under "unlisted".
    depguard:
      rules:
        unlisted:
          list-mode: strict
          files:
            - $all
            - "!$test"
            - "!**/internal/{core,cli,server,pod,registry}/**"
            - "!**/internal/apis/envd/**"
            - "!**/{cmd,hack,test}/**/*.go"
            - "!**/{plugin,webhook,schemas}/*.go"
          allow: [$gostd]
        protocol:
          list-mode: strict
          files: ["**/internal/apis/envd/**", "!$test"]
          allow:
            - $gostd
            - connectrpc.com/connect$
            - google.golang.org/protobuf/
        core:
          list-mode: strict
          files: ["**/internal/core/**", "**/schemas/*.go", "!$test"]
          allow:
            - $gostd
            - helm-sandbox/internal/apis$
            - helm-sandbox/internal/core/
            - helm-sandbox/policies$
            - helm-sandbox/schemas$
            - github.com/BurntSushi/toml
            - github.com/Masterminds/sprig/
            - github.com/agnivade/levenshtein
            - github.com/aymanbagabas/go-udiff
            - github.com/distribution/reference
            - github.com/hashicorp/golang-lru/
            - github.com/moby/buildkit/frontend/dockerfile/shell$
            - github.com/open-policy-agent/opa/
            - github.com/santhosh-tekuri/jsonschema/
            - go.yaml.in/yaml/
            - go4.org/netipx$
            - golang.org/x/sync/
            - golang.org/x/text/
            - helm.sh/helm/v3/pkg/strvals
            - k8s.io/api/
            - k8s.io/apimachinery/
            - k8s.io/component-helpers/
            - k8s.io/pod-security-admission/
            - sigs.k8s.io/yaml
          deny:
            - {pkg: net/http, desc: the core knows no HTTP}
            - {pkg: os/exec, desc: the core runs no program}
        # It has client-go's REST client alone. The typed clients and controller-runtime slow the start of every run.
        cli:
          list-mode: strict
          files: ["**/internal/cli/**", "**/plugin/*.go", "!$test"]
          allow:
            - $gostd
            - helm-sandbox/examples$
            - helm-sandbox/internal/apis$
            - helm-sandbox/internal/cli/
            - helm-sandbox/internal/core/
            - helm-sandbox/internal/version$
            - helm-sandbox/schemas$
            - github.com/aymanbagabas/go-udiff
            - github.com/spf13/
            - go.yaml.in/yaml/
            - golang.org/x/sync/
            - golang.org/x/term
            - k8s.io/api/
            - k8s.io/apimachinery/
            - k8s.io/client-go/rest
            - k8s.io/client-go/tools/clientcmd
            - sigs.k8s.io/yaml
        server:
          list-mode: strict
          files: ["**/internal/server/**/*.go", "**/webhook/*.go", "!**/internal/server/*.go", "!$test"]
          allow:
            - $gostd
            - helm-sandbox/internal/apis$
            - helm-sandbox/internal/apis/envd/
            - helm-sandbox/internal/core/
            - helm-sandbox/internal/registry$
            - helm-sandbox/internal/server/
            - helm-sandbox/internal/version$
            - helm-sandbox/schemas$
            - connectrpc.com/connect$
            - github.com/aymanbagabas/go-udiff
            - github.com/elazarl/goproxy$
            - github.com/go-logr/logr
            - github.com/google/uuid
            - github.com/hashicorp/golang-lru/
            - github.com/modelcontextprotocol/go-sdk/
            - github.com/prometheus/client_golang/
            - go.yaml.in/yaml/
            - golang.org/x/crypto/x509roots/
            - golang.org/x/sync/
            - golang.org/x/sys/unix
            - golang.org/x/time/rate
            - gomodules.xyz/jsonpatch/
            - google.golang.org/protobuf/
            - k8s.io/api/
            - k8s.io/apimachinery/
            - k8s.io/client-go/
            - k8s.io/component-helpers/
            - k8s.io/klog/
            - k8s.io/streaming/
            - sigs.k8s.io/controller-runtime/
        # Only the package that wires the server together may import the webhook.
        server-wiring:
          list-mode: strict
          files: ["**/internal/server/*.go", "!$test"]
          allow:
            - $gostd
            - helm-sandbox/internal/apis$
            - helm-sandbox/internal/core/
            - helm-sandbox/internal/registry$
            - helm-sandbox/internal/server/
            - helm-sandbox/internal/version$
            - helm-sandbox/webhook$
            - github.com/go-logr/logr
            - github.com/prometheus/
            - golang.org/x/time/rate
            - k8s.io/api/
            - k8s.io/apimachinery/
            - k8s.io/client-go/
            - k8s.io/klog/
            - sigs.k8s.io/controller-runtime/
        # A pod holds no credential for the cluster, so it has no use for a Kubernetes library.
        pod:
          list-mode: strict
          files: ["**/internal/pod/**", "!$test"]
          allow:
            - $gostd
            - helm-sandbox/internal/apis$
            - helm-sandbox/internal/apis/envd/
            - helm-sandbox/internal/core/
            - helm-sandbox/internal/pod/
            - helm-sandbox/internal/registry$
            - connectrpc.com/connect$
            - github.com/creack/pty$
            - github.com/fsnotify/fsnotify$
            - github.com/google/go-containerregistry/
            - github.com/klauspost/compress/zstd$
            - golang.org/x/net/netutil$
            - golang.org/x/sync/semaphore$
            - golang.org/x/sync/singleflight$
            - golang.org/x/sys/unix
            - google.golang.org/protobuf/
        registry:
          list-mode: strict
          files: ["**/internal/registry/**", "!$test"]
          allow:
            - $gostd
            - helm-sandbox/internal/apis$
            - helm-sandbox/internal/core/
            - github.com/google/go-containerregistry/
            - golang.org/x/crypto/x509roots/
        cmd:
          list-mode: strict
          files: ["**/cmd/**/*.go", "!$test"]
          allow:
            - os$
            - helm-sandbox/internal/pod/
            - helm-sandbox/internal/server$
            - helm-sandbox/internal/server/proxy$
            - helm-sandbox/plugin$
  exclusions:
    presets: [std-error-handling]
issues:
  max-issues-per-linter: 0
  max-same-issues: 0
