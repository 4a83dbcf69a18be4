#!/bin/sh
# Fails if the exported API breaks a program that was written against a release.
# TestReleasedFlags and TestReleasedJSON do the same for the command.
set -eu
apidiff=golang.org/x/exp/cmd/apidiff@v0.0.0-20261121134650-e1094eeca1b5
module=$(go list -m)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
GOBIN=$scratch go install $apidiff

"$scratch/apidiff" -m -w "$scratch/now" "$module"
for record in cmd/dsabench/testdata/released/*/; do
	release=$(basename "$record")
	mkdir "$scratch/$release"
	git archive -o "$scratch/tar" "$release"
	(cd "$scratch/$release" && tar xf ../tar && ../apidiff -m -w ../then "$module")
	"$scratch/apidiff" -m -incompatible "$scratch/then" "$scratch/now" >"$scratch/breaks" 2>"$scratch/log" || {
		cat "$scratch/log" >&2
		exit 1
	}
	if [ -s "$scratch/breaks" ]; then # apidiff itself exits 0
		echo "these changes break programs written against $release:" >&2
		cat "$scratch/breaks" >&2
		exit 1
	fi
	echo "the API is compatible with $release"
done
