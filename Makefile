VERSION := $(shell sed -n 's/^version: //p' plugin.yaml)
GOOS ?= $(shell go env GOOS)
GOARCH ?= $(shell go env GOARCH)
IMAGE ?= helm-sandbox:dev
ARCHIVE := sandbox-$(VERSION)-$(GOOS)-$(GOARCH)
OUT ?= dist
BUILD := go build -ldflags='-s -w'
export CGO_ENABLED := 0
# Nothing that is built here keeps its debug information, and compiling is a fifth quicker without it.
export GOFLAGS := $(filter-out -gcflags=all=-dwarf=false,$(shell go env GOFLAGS)) -gcflags=all=-dwarf=false

.PHONY: build test cover race fuzz bench corpus lint e2e web image dist clean
.PHONY: release release-image release-chart release-plugins release-checksums

build:
	$(BUILD) -o bin/ ./cmd/helm-sandbox

# Tests start in the order given. These packages mostly wait for an API server, so they go first, and -p leaves room
# for the others to compile meanwhile. "make lint" runs vet.
SLOW_PACKAGES := ./test/integration ./test/cli ./test/platform $(addprefix ./internal/server/,pool httpapi lifecycle proxy)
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
	GOOS=linux GOARCH=$(GOARCH) $(BUILD) -o $(OUT)/image/ ./cmd/sandbox-...
	GOOS= GOARCH= go run ./hack/image -tag $(IMAGE) -arch $(GOARCH) -o $(OUT)/image.tar $(addprefix $(OUT)/image/sandbox-,webhook init build egress)

# Helm 4 looks for the folder that the archive's name starts with.
dist:
	rm -rf $(OUT)/sandbox && mkdir -p $(OUT)/sandbox/hack
	GOOS=$(GOOS) GOARCH=$(GOARCH) $(BUILD) -o $(OUT)/sandbox/bin/ ./cmd/helm-sandbox
	cp plugin.yaml plugin.complete LICENSE $(OUT)/sandbox/
	cp hack/plugin-run hack/plugin-install $(OUT)/sandbox/hack/
	tar -C $(OUT) -czf $(OUT)/$(ARCHIVE).tgz sandbox

# A release pushes the image and the chart under REGISTRY, and leaves the files to attach to it in ASSETS.
IMAGE_ARCHES ?= amd64 arm64
PLUGIN_PLATFORMS ?= linux/amd64 linux/arm64 darwin/amd64 darwin/arm64
HELM ?= helm
ASSETS = $(OUT)/assets-$(VERSION)
REPOSITORY = $(or $(REGISTRY),$(error set REGISTRY to where the release goes, such as registry.example.com/acme))/helm-sandbox

# The chart comes after the image that it names.
release:
	@echo 'Releasing $(REPOSITORY):$(VERSION).'
	$(MAKE) release-plugins
	$(MAKE) release-image
	$(MAKE) release-chart
	$(MAKE) release-checksums

release-plugins:
	mkdir -p $(ASSETS)
	for platform in $(PLUGIN_PLATFORMS); do \
	  $(MAKE) dist GOOS=$${platform%/*} GOARCH=$${platform#*/} OUT=$(OUT)/plugin || exit; done
	mv $(OUT)/plugin/sandbox-$(VERSION)-*.tgz $(ASSETS)/

release-image:
	for arch in $(IMAGE_ARCHES); do $(MAKE) image GOARCH=$$arch OUT=$(OUT)/image-$$arch || exit; done
	go run ./hack/image -push -tag $(REPOSITORY):$(VERSION) $(IMAGE_ARCHES:%=$(OUT)/image-%/image.tar)

release-chart:
	rm -rf $(OUT)/chart && mkdir -p $(ASSETS) && cp -R charts/helm-sandbox $(OUT)/chart
	sed -e 's|^  repository: .*|  repository: $(REPOSITORY)|' -e 's|^  tag: .*|  tag: "$(VERSION)"|' \
	  charts/helm-sandbox/values.yaml >$(OUT)/chart/values.yaml
	$(HELM) package $(OUT)/chart --version $(VERSION) --destination $(ASSETS)
	$(HELM) push $(ASSETS)/helm-sandbox-$(VERSION).tgz oci://$(REGISTRY)/charts $(HELM_PUSH_FLAGS)

release-checksums:
	cd $(ASSETS) && sha256sum *.tgz >checksums.txt

clean:
	rm -rf bin dist
