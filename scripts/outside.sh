#!/bin/sh
# Uses the last commit as an outsider would: installed from a clone, and as a
# library fetched from a git URL, built without cgo. The library's Examples, and
# the methods in internal/examples, are the outside programs.
set -eu
module=$(go list -m)
origin=$(git rev-parse --show-toplevel)
commit=$(git rev-parse HEAD)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"
export CGO_ENABLED=0

git clone -q "file://$origin" clone
(cd clone && GOBIN=$scratch go install -trimpath ./cmd/dsabench)
./dsabench run --reference

mkdir user && cd user
go mod init user
for package in kernel linear cluster site; do
	mkdir $package && cp ../clone/$package/example*_test.go $package/
done
cp -R ../clone/internal/examples rules
export GOPRIVATE=$module GIT_CONFIG_COUNT=1 GIT_CONFIG_KEY_0=url.file://$origin.insteadOf GIT_CONFIG_VALUE_0=https://$module
go get "$module/kernel@$commit" "$module/linear@$commit" "$module/cluster@$commit" "$module/site@$commit"
go test -trimpath -vet=off ./...
if go list -deps "$module/kernel" | grep -E 'plot|kong|cgo|netlib|grpc|protobuf|toml'; then
	echo "kernel must not import those" >&2
	exit 1
fi
if go list -deps "$module/linear" | grep -E 'parquet|excelize|protobuf|pickle|grpc|toml|crypto/tls'; then
	echo "linear must not import those" >&2
	exit 1
fi
