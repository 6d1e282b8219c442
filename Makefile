PREFIX  ?= /usr/local
ARCHES  ?= amd64 arm64
VERSION ?= $(shell git describe --tags --always --dirty 2>/dev/null || echo dev)

export CGO_ENABLED ?= 0
export GOFLAGS += -trimpath

LDFLAGS := -s -w -X github.com/weftnos/weft/internal/version.Version=$(VERSION)
TOOL    := go tool -modfile=tools/go.mod

.PHONY: build bench test test-thorough soak fuzz race lint generate demo papers install package clean

build:
	go build -ldflags '$(LDFLAGS)' -o bin/ ./cmd/...

test: build
	WEFT_BIN=$(CURDIR)/bin go test -timeout 15m ./...

# Every seed and every topology, where `test` takes a sample.
test-thorough: build
	WEFT_BIN=$(CURDIR)/bin WEFT_THOROUGH=1 go test -timeout 3h ./...

SOAKTIME ?= 30m
SEED     ?= 0

soak: build
	WEFT_BIN=$(CURDIR)/bin go test ./internal/lab/soak -v -timeout 0 -duration $(SOAKTIME) -seed $(SEED)

FUZZTIME ?= 3m

fuzz:
	scripts/fuzz.sh $(FUZZTIME) '$(FUZZ)'

# The packages that run goroutines, and then real daemons that stop at their first race.
race: export CGO_ENABLED = 1
race:
	go build -race -o bin/race/ ./cmd/...
	go test -race -timeout 30m ./internal/core/... ./internal/gnmi/... ./internal/northbound/... ./plugins/sdk/... ./plugins/bgp/... ./plugins/dsdv/internal/device/... ./internal/lab/netlab/...
	WEFT_BIN=$(CURDIR)/bin/race GORACE=halt_on_error=1 go test -p 1 -timeout 30m ./e2e ./internal/lab/soak -run 'Soak|Router|Swap|BGP|Ethernet|Commit'

# Writes docs/performance.md. ONLY=start,large/bird repeats some parts, and keeps the rest.
bench: build
	PATH="$$PATH:/usr/sbin" go run ./internal/lab/bench -only '$(ONLY)'

lint:
	go vet ./... ./e2e/testdata/weft-feed
	$(TOOL) golangci-lint run ./... ./e2e/testdata/weft-feed
	linter=$$($(TOOL) -n golangci-lint) && export GOWORK=$$(scripts/workspace.sh examples/trail) && \
		cd examples/trail && go vet ./... && $$linter run
	cd internal/northbound/console && npm ci --no-audit --no-fund && npm run lint

generate:
	go generate ./...

demo: build
	bin/weft lab demo

# Reruns the experiments of docs/papers.md, and rewrites its figures and charts.
papers:
	go run ./internal/lab/papers $(PAPERS)

install: build
	sh packaging/install.sh bin '$(DESTDIR)' '$(PREFIX)'

package: build
	for arch in $(ARCHES); do \
		GOOS=linux GOARCH=$$arch go build -ldflags '$(LDFLAGS)' -o dist/$$arch/ ./cmd/... && \
		sh packaging/package.sh dist/$$arch $$arch '$(VERSION)' dist || exit; \
	done

clean:
	rm -rf bin dist
