#!/bin/sh
# Shows that the tests notice when a safeguard is taken out. Each case edits a copy
# of the tree, and passes only if its test then fails by finding data lost.
#
# Usage: scripts/sabotage.sh [sync] [fence] [guard] [last-copy]     (default: all; fence needs Linux)
set -eu

root=$(cd "$(dirname "$0")/.." && pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
trap 'exit 1' HUP INT TERM

die() {
	echo "sabotage: $*" >&2
	exit 1
}

fresh_copy() {
	rm -rf "$work/tree"
	mkdir "$work/tree"
	(cd "$root" && tar -cf - --exclude=.git .) | tar -xf - -C "$work/tree"
}

# replace FILE OLD NEW changes a text that must be on exactly one line of the copy.
replace() {
	file=$work/tree/$1
	found=$(grep -cF -- "$2" "$file" || true)
	[ "$found" = 1 ] || die "$1 has ${found:-no} lines with '$2', not one; update this script"
	awk -v old="$2" -v new="$3" '
		at = index($0, old) { $0 = substr($0, 1, at - 1) new substr($0, at + length(old)) }
		{ print }' "$file" >"$work/edited"
	mv "$work/edited" "$file"
}

# must_fail WHAT EVIDENCE ARGS... runs go test, whose output must match EVIDENCE.
must_fail() {
	what=$1 evidence=$2
	shift 2
	if (cd "$work/tree" && go test -count=1 "$@") >"$work/output" 2>&1; then
		die "the test passes without $what"
	fi
	if ! grep -E "$evidence" "$work/output" >"$work/evidence"; then
		cat "$work/output" >&2
		die "the test fails without $what, but not by finding data lost"
	fi
	echo "Without $what, go test $* fails as it should:"
	head -n 2 "$work/evidence"
}

without_sync() {
	replace storagenode/disk/datafile.go 'err := h.Sync()' 'var err error'
	must_fail "the sync" 'shard [0-9]+ \(found: false' ./storagenode/disk -run TestPowerLossKeepsEveryPromise
}

# The chaincode compares a bundle's generation with the cluster's, and checks the
# nodes' signatures against the cluster's. Either alone is a fence, so both go.
without_fence() {
	replace chaincode/internal/files/bundles.go ' || c.Generation != in.Generation || c.Fenced()' ''
	replace chaincode/internal/files/bundles.go 'Acknowledgement(c.ID, c.Generation,' 'Acknowledgement(c.ID, in.Generation,'
	must_fail "the fence" 'data lost: ' ./test/torture -run TestTorture -faults 200
}

# The simulator stops at its first failure, so the number of steps is only a bound.
without_guard() {
	replace chaincode/placement/guard.go 'range []string{change.Holder, change.Target}' 'range []string{}'
	must_fail "the guard" 'seed [0-9]+, step [0-9]+: data lost ' ./test/simulation -run TestSimulation -steps 200000
}

without_last_copy() {
	replace internal/judge/disk.go 'return SetAside' 'return Delete'
	must_fail "the last-copy rule" 'seed [0-9]+, step [0-9]+: data lost with a last copy' ./test/simulation -run TestSimulation -steps 200000
}

[ $# -gt 0 ] || set -- sync fence guard last-copy
for safeguard; do
	case $safeguard in
	sync | fence | guard | last-copy) ;;
	*) die "usage: $0 [sync] [fence] [guard] [last-copy]" ;;
	esac
	fresh_copy
	"without_$(echo "$safeguard" | tr - _)"
done
