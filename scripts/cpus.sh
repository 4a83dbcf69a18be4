#!/bin/sh
# Runs the tests as on other CPUs: AVX2 without AVX-512, arm64 and 32 bits.
# TestOlderCPUs does the same for the command.
set -eu
export CGO_ENABLED=0
test="sh scripts/test.sh -short"
GOARCH=amd64 $test -exec 'qemu-x86_64 -cpu Haswell' ./kernel ./linear/internal/step/dsa ./internal/backend ./internal/quantise ./internal/loss
GOARCH=arm64 $test -exec qemu-aarch64 ./kernel ./linear/... ./internal/backend ./internal/quantise ./internal/loss
export GOARCH=386
if go test -run '^$' ./layout >/dev/null 2>&1; then
	$test ./...
	other=$(mktemp)
	trap 'rm -f "$other"' EXIT
	go build -o "$other" ./cmd/dsabench
	GOARCH= $test ./cmd/dsabench -run TwoArchitectures -other-build "$other"
else # this system cannot start 32-bit programs, as the command's tests must
	# Go's runtime crashes at its start under qemu-i386 7.2.
	GOARCH=arm $test -exec qemu-arm ./kernel ./dataset ./graph
fi
