#!/bin/sh
# Builds static archives and their checksums in dist/.
# usage: dist.sh VERSION OS/ARCH...
set -eu
version=$1
shift
rm -rf dist
for platform; do
	os=${platform%/*} arch=${platform#*/}
	name=dsabench-$version-$os-$arch
	mkdir -p "dist/$name"
	CGO_ENABLED=0 GOOS=$os GOARCH=$arch go build -trimpath -ldflags "-X main.version=$version" -o "dist/$name/" ./cmd/dsabench
	cp -R README.md BENCHMARKS.md CHANGELOG.md LICENSE docs "dist/$name/"
	if [ "$os" = windows ]; then
		# git is at hand wherever this is cloned, and zip is not.
		(cd "dist/$name" && git init -q && git add -f . && git archive --prefix="$name/" -o "../$name.zip" "$(git write-tree)")
	else
		tar -C dist -czf "dist/$name.tar.gz" "$name"
	fi
	rm -rf "dist/$name"
done
cd dist
if command -v sha256sum >/dev/null; then sha256sum dsabench-*; else shasum -a 256 dsabench-*; fi >SHA256SUMS
cat SHA256SUMS
