#!/bin/bash
# How the triefs program starts, refuses to start, and ends.
# shellcheck source=tests/mount/lib.sh
. "$(dirname "$0")/lib.sh"

# will_not_mount REGEX ARGUMENT...: one line, no mount, and ./image is as it was.
will_not_mount() {
	local before
	before=$(cksum image)
	refuses_in_one_line "$1" triefs "${@:2}"
	assert_eq "$(cksum image)" "$before"
	! is_mounted || fail "mounted all the same: triefs ${*:2}"
}

test_every_program_has_help_and_version() {
	local program
	for program in triefs triefsctl mkfs.triefs fsck.triefs; do
		assert_match "$("$program" --help)" "[Uu]sage.*$program"
		assert_match "$("$program" --version)" "^$program [0-9]+\.[0-9]+"
	done
}

test_bad_arguments_are_refused() {
	make_image 8M
	refuses 'usage|--help' triefs
	refuses 'usage|--help' triefs image
	will_not_mount 'extra|usage|--help' image mnt extra
	will_not_mount frobnicate --frobnicate image mnt
	will_not_mount frobnicate -o frobnicate image mnt
	will_not_mount 'cache_size' -o cache_size=lots image mnt
	will_not_mount 'uid' -o uid=-5 image mnt
	will_not_mount 'gid' -o gid=4294967296 image mnt
}

test_a_bad_mountpoint_is_refused() {
	make_image 8M
	touch file
	will_not_mount 'nowhere.*no such' image nowhere
	will_not_mount 'file.*not a directory' image file
}

test_a_missing_dev_fuse_is_named() {
	make_image 8M
	touch null
	mount --bind /dev/null null
	refuses_in_one_line /dev/fuse unshare --mount sh -c \
		'mount -t tmpfs tmpfs /dev; touch /dev/null; mount --bind null /dev/null; exec triefs image mnt'
	check_image
}

test_what_is_no_image_is_refused() {
	make_image 8M
	will_not_mount 'missing.*no such' missing mnt
	will_not_mount 'directory|regular file' . mnt
	mkfifo fifo
	will_not_mount fifo fifo mnt
	truncate -s 4M image
	will_not_mount 'image.*(truncated|short|smaller)' image mnt
	: >image
	will_not_mount 'image.*(triefs|empty)' image mnt
	head -c 8M /dev/urandom >image
	will_not_mount 'image.*triefs' image mnt
	rm image
	mkfs.ext4 -q image 8M >/dev/null
	will_not_mount 'image.*(triefs|ext4)' image mnt
}

test_an_image_without_permission_is_refused() {
	welcome_user
	make_image 8M
	chown "$USER_ID" mnt
	chmod 600 image
	refuses_in_one_line 'image.*permission denied' as_user triefs image mnt
}

test_a_mounted_image_is_refused_under_any_name() {
	make_image 8M
	mount_image
	mkdir second
	ln -s image alias
	refuses_in_one_line 'image.*(mounted|in use)' triefs image second
	refuses_in_one_line 'mounted|in use' triefs -o ro alias second
	touch mnt/file
	unmount_and_check
}

test_signals_commit_and_unmount() {
	local signal
	make_image 64M
	for signal in TERM INT HUP; do
		# A shell starts its background jobs with SIGINT ignored.
		env --default-signal triefs -f image mnt &
		DAEMON=$!
		eventually daemon_is_ready
		echo "$signal" >mnt/file
		kill -s "$signal" "$DAEMON"
		wait "$DAEMON"
		! is_mounted || fail "still mounted after SIG$signal"
		check_image
		assert_eq "$(triefsctl cat image /file)" "$signal"
	done
}

test_sigterm_keeps_what_was_written_to_a_file_still_open() {
	make_image 64M
	mount_image
	exec 8>mnt/open 9>mnt/unlinked
	rm mnt/unlinked
	echo written >&8
	head -c 1M /dev/zero >&9
	kill -TERM "$DAEMON"
	wait "$DAEMON"
	exec 8>&- 9>&-
	check_image
	mount_image
	assert_eq "$(ls mnt) $(cat mnt/open)" "open written"
}

test_the_next_program_waits_for_a_daemon_that_is_closing() {
	local round
	make_image
	for round in 1 2 3 4 5 6; do
		triefs image mnt
		cp -r /usr/include/asm-generic "mnt/$round"
		umount mnt
		((round % 2)) || fsck.triefs image </dev/null
	done
	assert_eq "$(triefsctl ls --image image / | xargs)" "1 2 3 4 5 6"
}

test_triefsctl_umount_returns_with_the_image_complete() {
	make_image
	triefs image mnt
	cp -a /usr/include/asm-generic mnt/
	triefsctl umount mnt
	flock -n image cp image copy
	triefs copy mnt
	assert_same_tree /usr/include/asm-generic mnt/asm-generic
}

test_triefsctl_umount_leaves_busy_and_foreign_mounts_alone() {
	make_image 8M
	refuses_in_one_line 'mnt' triefsctl umount mnt
	mkdir foreign
	mount -t tmpfs tmpfs foreign
	refuses_in_one_line 'foreign.*triefs' triefsctl umount foreign
	is_mounted foreign
	mount_image
	exec 9>mnt/file
	refuses 'busy' triefsctl umount mnt
	echo still there >&9
}

snapshot_holds_file() {
	sleep 0.5
	cp image snapshot
	[[ $(triefsctl cat snapshot /file 2>/dev/null) == unsynced ]]
}

test_changes_are_committed_without_being_asked() {
	make_image 8M
	mount_image
	echo unsynced >mnt/file
	eventually snapshot_holds_file
}

run_tests "$@"
