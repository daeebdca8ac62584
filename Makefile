VERSION := $(shell sed -n 's/^version: //p' plugin.yaml)
GOOS ?= $(shell go env GOOS)
GOARCH ?= $(shell go env GOARCH)
IMAGE ?= helm-sandbox:dev
ARCHIVE := sandbox-$(VERSION)-$(GOOS)-$(GOARCH)
BUILD := go build -ldflags='-s -w'
export CGO_ENABLED := 0
# Nothing that is built here keeps its debug information, and compiling is a fifth quicker without it.
export GOFLAGS := $(filter-out -gcflags=all=-dwarf=false,$(shell go env GOFLAGS)) -gcflags=all=-dwarf=false

.PHONY: build test cover race fuzz bench corpus lint e2e web image dist clean

build:
	$(BUILD) -o bin/ ./cmd/helm-sandbox

# Tests start in the order given. These packages mostly wait for an API server, so they go first, and -p leaves room
# for the others to compile meanwhile. "make lint" runs vet.
SLOW_PACKAGES := ./test/integration ./test/cli $(addprefix ./internal/server/,pool httpapi lifecycle)
PROCESSES = $(shell echo $$(($$(getconf _NPROCESSORS_ONLN) + 2)))
TESTS = -vet=off -timeout 20m -p $(PROCESSES) $(SLOW_PACKAGES) ./...

# The compiler and the linker are a sixth quicker when they collect garbage less often.
test: export GOGC ?= 400
# With COVER=1, the same run also prints the coverage. Otherwise, the plugin is built once, before the tests need it.
test: $(if $(COVER),,build)
	hack/tools >/dev/null
	$(if $(COVER),hack/cover,go test) $(TESTS)

cover:
	$(MAKE) test COVER=1

# "go test" passes when -run matches nothing, so check that each name is still a test's.
RACE_TESTS := TestEachAdmissionMatchesOneWholeRevision|TestAPoolConvergesThroughRefusedAndLostAnswers
race:
	for name in $(subst |, ,$(RACE_TESTS)); do \
	  grep -q "^func $$name(" test/integration/*_test.go || { echo "there is no test $$name" >&2; exit 1; }; done
	CGO_ENABLED=1 go test -vet=off -race -timeout 20m -run '$(RACE_TESTS)' ./test/integration

FUZZTIME ?= 3m
# Each target is written as FILE:NAME.
FUZZ_TARGETS = $(shell grep -ro '^func Fuzz[[:alnum:]_]*' --include='*_test.go' --exclude-dir=dist . | sed 's/func //')
fuzz:
	@test -n '$(FUZZ_TARGETS)' || { echo 'no fuzz target was found' >&2; exit 1; }
	for target in $(FUZZ_TARGETS); do \
	  go test $${target%/*} -run '^$$' -fuzz "^$${target##*:}$$" -fuzztime $(FUZZTIME) -fuzzminimizetime 100x || exit; done

BENCH ?= .
bench: image
	hack/tools conftest >/dev/null
	KUBECONFIG= hack/e2e ./test/bench -p 1 -run '^$$' -bench '$(BENCH)' -benchtime 1x >dist/bench.log || { cat dist/bench.log; exit 1; }
	@grep -q '^RATIO ' dist/bench.log || { echo 'no benchmark matches $(BENCH)' >&2; exit 1; }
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
