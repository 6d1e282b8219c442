PREFIX  ?= /usr/local
ARCHES  ?= amd64 arm64
VERSION ?= $(shell git describe --tags --always --dirty 2>/dev/null || echo dev)

export CGO_ENABLED ?= 0
export GOFLAGS += -trimpath

LDFLAGS := -s -w -X github.com/weftnos/weft/internal/version.Version=$(VERSION)
TOOL    := go tool -modfile=tools/go.mod

.PHONY: build test test-thorough lint generate demo install package clean

build:
	go build -ldflags '$(LDFLAGS)' -o bin/ ./cmd/...

test: build
	WEFT_BIN=$(CURDIR)/bin go test -timeout 15m ./...

# Every seed and every topology, where `test` takes a sample.
test-thorough: build
	WEFT_BIN=$(CURDIR)/bin WEFT_THOROUGH=1 go test -timeout 3h ./...

lint:
	go vet ./...
	$(TOOL) golangci-lint run
	cd northbound/console && npm ci --no-audit --no-fund && npm run lint

generate:
	go generate ./...

demo: build
	bin/weft lab demo

install: build
	sh packaging/install.sh bin '$(DESTDIR)' '$(PREFIX)'

package: build
	for arch in $(ARCHES); do \
		GOOS=linux GOARCH=$$arch go build -ldflags '$(LDFLAGS)' -o dist/$$arch/ ./cmd/... && \
		sh packaging/package.sh dist/$$arch $$arch '$(VERSION)' dist || exit; \
	done

clean:
	rm -rf bin dist
