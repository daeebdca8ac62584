VERSION := $(shell sed -n 's/^version: //p' plugin.yaml)
GOOS ?= $(shell go env GOOS)
GOARCH ?= $(shell go env GOARCH)
IMAGE ?= helm-sandbox:dev
ARCHIVE := sandbox-$(VERSION)-$(GOOS)-$(GOARCH)
BUILD := go build -ldflags='-s -w'
export CGO_ENABLED := 0

.PHONY: build test race fuzz bench corpus lint e2e web image dist clean

build:
	$(BUILD) -o bin/ ./cmd/helm-sandbox

test:
	hack/tools >/dev/null
	go test -timeout 20m ./...

race:
	CGO_ENABLED=1 go test -race -timeout 20m -run 'OneWholeRevision|Converges' ./test/integration

FUZZTIME ?= 3m
fuzz:
	for target in core/catalog:FuzzRead core/stub:FuzzAnnotations core/engine:FuzzARequestsText core/manifest:FuzzYAMLReadsBack; do \
	  go test ./internal/$${target%:*} -run '^$$' -fuzz $${target#*:} -fuzztime $(FUZZTIME) -fuzzminimizetime 100x || exit; done

BENCH ?= .
bench: image
	hack/tools conftest >/dev/null
	KUBECONFIG= hack/e2e ./test/bench -p 1 -run '^$$' -bench '$(BENCH)' -benchtime 1x >dist/bench.log || { cat dist/bench.log; exit 1; }
	@sed -n 's/^RATIO //p' dist/bench.log

corpus:
	CORPUS=$(abspath $(CORPUS)) go test -tags corpus -count=1 ./test/corpus

lint:
	go vet -tags e2e,lab,corpus,bench ./...
	"$$(hack/tools golangci-lint)/golangci-lint" run

e2e: image
	IMAGE=$(IMAGE) hack/e2e $(ARGS)

web:
	cd internal/server/httpapi/web && npm ci --no-audit --no-fund && npm run build

image:
	GOOS=linux GOARCH=$(GOARCH) $(BUILD) -o dist/image/ ./cmd/sandbox-...
	GOOS= GOARCH= go run ./hack/image -tag $(IMAGE) -arch $(GOARCH) -o dist/image.tar dist/image/sandbox-webhook dist/image/sandbox-init dist/image/sandbox-build

# Helm 4 looks for the folder that the archive's name starts with.
dist:
	rm -rf dist/sandbox && mkdir -p dist/sandbox/hack
	GOOS=$(GOOS) GOARCH=$(GOARCH) $(BUILD) -o dist/sandbox/bin/ ./cmd/helm-sandbox
	cp plugin.yaml plugin.complete LICENSE dist/sandbox/
	cp hack/plugin-run hack/plugin-install dist/sandbox/hack/
	tar -C dist -czf dist/$(ARCHIVE).tgz sandbox

clean:
	rm -rf bin dist
