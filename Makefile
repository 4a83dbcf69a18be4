# The netlib and mpi build tags are on when their libraries are installed.
# Override with, for example, make TAGS=
has_openblas := $(shell echo 'int main(void){}' | $(CC) -x c - -lopenblas -o /dev/null 2>/dev/null && echo netlib)
has_mpi := $(shell pkg-config --exists mpi-c 2>/dev/null && echo mpi)
TAGS ?= $(strip $(has_openblas) $(has_mpi))
VERSION ?= $(shell git describe --tags --always --dirty 2>/dev/null || echo devel)
PLATFORMS ?= linux/amd64 linux/arm64 darwin/amd64 darwin/arm64 windows/amd64 windows/arm64
LINT_VERSION := v2.15.0
LINT := $(CURDIR)/bin/golangci-lint-$(LINT_VERSION)
PEERS := go run -tags '$(TAGS)' ./bench/peers

.PHONY: build test test-cpus deps lint lint-tool generate bench-peers bench-scaling dist clean

build:
	go build -tags '$(TAGS)' -ldflags '-X main.version=$(VERSION)' -o bin/dsabench ./cmd/dsabench

test:
	sh scripts/test.sh -tags '$(TAGS)' ./...

test-cpus:
	sh scripts/cpus.sh

deps:
	sh scripts/apt.sh gcc pkg-config libopenblas-dev libopenblas0-pthread libopenblas0-openmp openmpi-bin libopenmpi-dev liblinear-tools qemu-user

lint-tool: $(LINT)

# Optimising the linter takes longer than it saves.
$(LINT):
	GOBIN='$(CURDIR)/bin' go install -ldflags=-s -gcflags='github.com/...=-N -l -dwarf=false' \
		github.com/golangci/golangci-lint/v2/cmd/golangci-lint@$(LINT_VERSION)
	mv bin/golangci-lint '$@'

# The second run sees the files that stand in for assembly, netlib and MPI.
lint: $(LINT)
	go vet -tags '$(TAGS)' ./...
	'$(LINT)' run --build-tags '$(TAGS)' ./...
	'$(LINT)' run --build-tags purego ./internal/backend/... ./cluster/...
	'$(LINT)' run --build-tags race ./internal/backend/...
	cd internal/backend/_asm && go vet . && '$(LINT)' run .
	cd site/internal/wire/_gen && go vet . && '$(LINT)' run .

generate:
	go generate ./internal/backend ./site/internal/wire

bench-peers:
	sh scripts/apt.sh gcc libopenblas-dev liblinear-tools python3-numpy python3-scipy python3-sklearn python3-pandas python3-threadpoolctl time r-cran-glmnet
	$(MAKE) build
	$(PEERS) $(or $(PARTS),step random finitesum networks rules purego tables $(if $(DSA_DATA),fit families path cv file exchanges nodes gossip sites))
	$(if $(DSA_DATA),,@echo 'SKIPPED: the comparisons on public data need DSA_DATA; see docs/testing.md')

bench-scaling: deps
	sh scripts/apt.sh time $(if $(filter neon,$(PARTS)),llvm-19)
	$(MAKE) build
	$(PEERS) $(or $(PARTS),scaling crossovers memory sparse cores load mpi)

dist:
	sh scripts/dist.sh '$(VERSION)' $(PLATFORMS)

clean:
	rm -rf bin dist
