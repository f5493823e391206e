#!/bin/bash
# The disk under a sparse image fills up: callers get an error, and the last commit stays whole.
# shellcheck source=tests/mount/lib.sh
. "$(dirname "$0")/../mount/lib.sh"

# Leaves a mounted image, far larger than its host, with one synced file in it.
start_on_a_small_host() {
	mkdir host
	mount -t tmpfs -o size=8M tmpfs host
	head -c 1M /dev/urandom >expected
	make_image 1G
	cp --sparse=always image host/image
	ln -sf host/image image
	mount_image 2>log
	dd if=expected of=mnt/kept bs=64K conv=fsync status=none
}

fill_the_host() {
	refuses 'no space' dd if=/dev/zero of=host/filler bs=4K
}

assert_stopped_and_whole() {
	local status=0
	refuses 'read-only' mkdir mnt/late
	dd if=mnt/kept iflag=direct bs=64K status=none | cmp - expected
	umount mnt
	wait "$DAEMON" || status=$?
	((status > 0 && status < 128)) || fail "triefs exited with status $status"
	assert_match "$(<log)" 'No space left on device.*read-only'

	check_image
	mount_image ro
	cmp expected mnt/kept
	unmount_image

	mount -o remount,size=64M host
	mount_image
	cp expected mnt/more
	remount
	cmp expected mnt/kept
	cmp expected mnt/more
	unmount_and_check
}

test_file_data_fills_the_host() {
	start_on_a_small_host
	refuses 'no space|read-only' dd if=/dev/urandom of=mnt/large bs=64K count=256 conv=fsync
	assert_stopped_and_whole
}

test_an_fsync_finds_the_host_full() {
	start_on_a_small_host
	fill_the_host
	mkdir mnt/dir{1..500}
	refuses 'no space' sync mnt/dir1
	assert_stopped_and_whole
}

test_a_commit_in_the_background_finds_the_host_full() {
	start_on_a_small_host
	fill_the_host
	mkdir mnt/dir{1..500}
	eventually grep -q read-only log
	refuses 'no space' sync mnt
	assert_stopped_and_whole
}

test_unmounting_finds_the_host_full() {
	local status=0
	start_on_a_small_host
	fill_the_host
	mkdir mnt/dir{1..500}
	refuses 'no space' triefsctl umount mnt
	! is_mounted || umount mnt
	wait "$DAEMON" || status=$?
	((status > 0 && status < 128)) || fail "triefs exited with status $status"
	check_image
	mount_image ro
	cmp expected mnt/kept
	unmount_image
}

run_tests "$@"
