VERSION ?= $(shell git describe --tags --always --dirty 2>/dev/null || echo unknown)
TOOLS ?= $(CURDIR)/.tools
LINT := $(TOOLS)/golangci-lint
APIDIFF := $(TOOLS)/apidiff
BINARY := $(CURDIR)/build/sednachaind
LDFLAGS := -X github.com/cosmos/cosmos-sdk/version.Version=$(VERSION) \
	-X github.com/cosmos/cosmos-sdk/version.Commit=$(shell git rev-parse HEAD 2>/dev/null)
DIST := sednachaind-$(VERSION)-$(shell go env GOOS)-$(shell go env GOARCH)
# A file of voting powers. Without one, bench uses a made-up, skewed set, and figures leaves out the sender's cost.
STAKES ?=
FUZZTIME ?= 5m
# `make lint` vets. Vetting here too would analyse every dependency a second time.
GOTEST := go test -vet off

.PHONY: build demo demo-sandwich test test-computing test-networks test-unit test-compat test-modes test-race test-interop test-install soak fuzz lint proto bench figures dist clean

build:
	go build -ldflags '$(LDFLAGS)' -o $(BINARY) ./cmd/sednachaind

demo: build
	scripts/demo.sh $(BINARY)

# The bot lives in a test binary, so that no released one has hostile code.
demo-sandwich:
	@cd examples/guestchain && $(GOTEST) -count 1 -run '^TestSandwich$$'

# Networks run one at a time, and mostly wait for blocks. The tests that only compute take the CPU that they leave.
COMPUTING := ./app ./tests/ahead ./tests/attack ./tests/driver ./tests/sender

test:
	$(MAKE) -j 2 test-computing test-networks

test-computing:
	GOGC=200 nice -n 19 $(GOTEST) -p 1 -timeout 40m $(COMPUTING)

test-networks:
	$(GOTEST) -p 1 -timeout 25m $$(go list ./... | grep -vxF "$$(go list $(COMPUTING))")
	cd examples/guestchain && $(GOTEST) -timeout 15m ./...

# The tests beside the code, which start no process.
test-unit:
	$(GOTEST) ./x/... ./internal/...

$(APIDIFF):
	GOBIN=$(TOOLS) go install golang.org/x/exp/cmd/apidiff@v0.0.0-20261121134650-e1094eeca1b5

test-compat: $(APIDIFF)
	$(GOTEST) -count 1 -tags compat -timeout 20m ./tests/compat -apidiff $(APIDIFF)

# The tests that run several validators, whose modes can differ.
NETWORK_TESTS := HostileValidators|TheWayOfATransaction|Recovery|WhatASenderCanDo

test-modes:
	$(GOTEST) -count 1 -timeout 20m ./tests/e2e -run '$(NETWORK_TESTS)' -mode optimistic
	$(GOTEST) -count 1 -timeout 20m ./tests/e2e -run '$(NETWORK_TESTS)' -mode mempool

test-race:
	$(GOTEST) -race ./internal/core/lanes ./x/sedna ./x/sedna/ingress ./tests/driver -run 'Rebuilt|Flood|Forgery|Optimistic'
	$(GOTEST) -race ./internal/core/courier ./internal/core/remote ./x/sedna/client
	$(GOTEST) -race -timeout 20m ./tests/e2e -run 'TestWhatASenderCanDo/(fifty|a_slow)|TestHostileValidators/(certain|a_top-up)'

test-interop: build
	tests/interop/run.sh $(BINARY)

test-install: dist
	tests/install.sh $(CURDIR)/dist/$(DIST).tar.gz

soak:
	$(GOTEST) -count 1 -tags soak -timeout 20m ./tests/e2e -run 'TestSoak|TestAMinutesFlood' -v

fuzz:
	scripts/fuzz.sh $(FUZZTIME)

$(LINT):
	GOBIN=$(TOOLS) go install github.com/golangci/golangci-lint/v2/cmd/golangci-lint@v2.15.0

# Both modules are vetted with the same tags, so that they share the analysis of their dependencies.
lint: $(LINT)
	go build ./...
	go vet -tags soak,compat ./...
	$(LINT) run ./...
	cd examples/guestchain && go vet -tags soak,compat ./... && $(LINT) run ./...

proto:
	TOOLS=$(TOOLS) scripts/proto.sh

bench:
	$(GOTEST) ./tests/bench -run '^$$' -bench . -benchtime 1x -timeout 30m -stakes '$(abspath $(STAKES))'

figures:
	go run ./scripts/figures -out docs/figures -stakes '$(abspath $(STAKES))'

dist: build
	rm -rf dist && mkdir -p dist/$(DIST)
	cp -R $(BINARY) LICENSE README.md docs dist/$(DIST)
	tar -C dist -czf dist/$(DIST).tar.gz $(DIST)

clean:
	rm -rf build dist
