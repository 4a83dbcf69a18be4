#!/bin/sh
# go test, but it also says what was skipped and why.
log=$(mktemp)
trap 'rm -f "$log"' EXIT
go test -v "$@" >"$log" 2>&1
status=$?
if [ $status -ne 0 ]; then
	grep -vE '^(=== |[[:space:]]*--- PASS|PASS$)|\[no test files\]|\[rapid\] OK' "$log"
	exit $status
fi
awk '
	/^=== / { test = $3; next }
	/^ +[a-z_0-9]+\.go:[0-9]+: / { sub(/^ +[^ ]+ /, ""); said[test] = $0; next }
	/--- SKIP/ { why = said[$3]; if (!count[why]++) first[why] = $3; skipped++ }
	/--- PASS/ { passed++ }
	/^ok/ { print }
	END {
		for (why in count) printf "SKIPPED %d (%s, ...): %s\n", count[why], first[why], why
		printf "%d passed, 0 failed, %d skipped\n", passed, skipped
	}
' "$log"
