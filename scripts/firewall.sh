#!/usr/bin/env bash
# Fits a file on four sites on a line, each in a network namespace of its own. One is behind a firewall that
# allows only outgoing connections. It needs root, iproute2 and nftables, and touches no other network.
# usage: firewall.sh [FILE]    a LIBSVM file, or a .csv with a header
set -euo pipefail
dsabench=$(realpath "${DSABENCH:-bin/dsabench}")
file=$(realpath "${1:-docs/trees.csv}")
net=dsa$$ scratch=$(mktemp -d) walled=2 port=7101
cleanup() {
	for ns in "$net" "$net"-{0,1,2,3}; do
		ip netns pids "$ns" 2>/dev/null | xargs -r kill -9 || true
		ip netns del "$ns" 2>/dev/null || true
	done
	rm -rf "$scratch"
}
trap cleanup EXIT
cd "$scratch"
fail() { echo "$*" >&2 && exit 1; }
at() { ip netns exec "$net-$1" "${@:2}"; }
host() { echo "192.0.2.$(($1 + 1))"; }

ip netns add "$net"
ip -n "$net" link add switch up type bridge
header=0
[[ $file != *.csv ]] || header=1
tail -n +$((header + 1)) "$file" >rows
split -d -a 1 -n l/4 rows part
echo 'links = [["s0", "s1"], ["s1", "s2"], ["s2", "s3"]]' >plan.toml
for k in 0 1 2 3; do
	ip netns add "$net-$k"
	ip -n "$net" link add "to$k" up master switch type veth peer name wire netns "$net-$k"
	at $k ip address add "$(host $k)/24" dev wire
	at $k ip link set wire up
	cat <(head -n $header "$file") part$k >s$k.data
	printf '[[site]]\nname = "s%d"\nkey = "%s"\n' $k "$("$dsabench" site key s$k.key)" >>plan.toml
	[ $k = $walled ] || echo "address = \"$(host $k):$port\"" >>plan.toml
done

# With nothing listening, a connection is refused at once, unless the firewall drops it and the time runs out.
knock() { at 1 timeout 2 bash -c "exec 3<>/dev/tcp/$(host $walled)/$port" 2>/dev/null || echo $?; }
[ "$(knock)" = 1 ] || fail "s$walled cannot be reached even with no firewall"
at $walled nft -f - <<'RULES'
table inet wall {
	chain input {
		type filter hook input priority 0; policy drop;
		ct state established,related accept
	}
}
RULES
[ "$(knock)" = 124 ] || fail "the firewall lets a connection in"

pids=()
for k in 0 1 2 3; do
	at $k "$dsabench" site run plan.toml --as s$k --key s$k.key --data s$k.data --state s$k.state --model s$k.json --wait 1m --json >s$k.out 2>s$k.err &
	pids+=($!)
done
for k in 0 1 2 3; do
	wait "${pids[k]}" || fail "s$k failed: $(cat s$k.err)"
	cmp s0.json s$k.json
done
objective() { grep -o '"objective":[^,]*' | cut -d: -f2; }
sites=$(objective <s$walled.out)
pooled=$("$dsabench" train "$file" --tol 1e-10 --json 2>/dev/null | objective)
awk -v a="$sites" -v b="$pooled" 'BEGIN { exit !(b > 0 && (a - b) ^ 2 <= (1e-6 * b) ^ 2) }' || fail "the sites have the objective $sites, and train has $pooled"
echo "four sites have the same model, with the objective $sites; train has $pooled"
