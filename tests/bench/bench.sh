#!/bin/bash
# The benchmark itself: it runs, its checks bite, and its arithmetic is right.
# shellcheck source=tests/mount/lib.sh
. "$(dirname "$0")/../mount/lib.sh"

bench() {
	"$SOURCE/scripts/bench" --out . --scratch . "$@"
}

test_the_report_gives_medians_ratios_and_verdicts() {
	printf '1 names.create mlth %s\n' 9000 30000 20000 >samples.txt
	printf '1 names.create lowntfs-3g %s\n' 12000 8000 >>samples.txt
	printf '%s names.create floor %s\n' 1 25000 10 1 >>samples.txt
	bench --runs 0 >/dev/null
	grep -Fxq '| 200,000: create | 20 | 10 | 25 |' tables.md
	grep -Fxq '| create, to lowntfs-3g | 2x | >= 1.5 | met | 3 |' tables.md
	grep -Fxq '| create, to the floor | 0.80x | >= 0.85 | **missed** | 3 |' tables.md
	assert_eq "$(grep -o 'width="[0-9]*\.[0-9]"' chart.svg | xargs)" \
		"width=132.0 width=66.0 width=165.0"
}

test_samples_accumulate_until_they_are_dropped() {
	bench --scale 1000 --rows names,small,library --peers mlth,floor &>log || fail "$(<log)"
	bench --scale 1000 --rows small --peers mlth &>log || fail "$(<log)"
	assert_eq "$(grep -c small.read-small samples.txt)" 2
	bench --scale 1000 --rows small --runs 0 --fresh >/dev/null
	assert_eq "$(grep -c small samples.txt || true) $(grep -c names.absent samples.txt)" "0 2"
}

test_a_wrong_result_fails_the_workload() {
	local workload=$TRIEFS_BUILD/tests/bench/workload name
	mkdir files
	"$workload" create-small files 10 >/dev/null
	name=$(find files -type f -print -quit)
	printf '!' | dd of="$name" conv=notrunc status=none
	refuses memcmp "$workload" read-small files 10
	refuses listed "$workload" list files 11
	mv "$name" "files/$(printf %032d 0)"
	refuses sum "$workload" list files 10
}

test_bad_arguments_are_refused() {
	refuses_in_one_line 'no row.*nothing' bench --rows nothing
	refuses_in_one_line 'no peer.*zfs' bench --peers zfs
	refuses_in_one_line 'none of those' bench --rows range --peers xfs
	refuses_in_one_line 'needs a value' bench --runs
}

run_tests "$@"
