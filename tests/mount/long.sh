#!/bin/bash
# Runs that are too long for every commit: `scripts/test million` and `scripts/test large`.
# shellcheck source=tests/mount/lib.sh
. "$(dirname "$0")/lib.sh"

test_a_million_files_fit_one_directory_of_each_kind() {
	local kind
	head -c 16000000 /dev/urandom | od -An -v -tx8 | tr -d ' ' >names
	sort names >sorted
	for kind in "${KINDS[@]}"; do
		make_image 10G --index "$kind"
		mount_image
		mkdir mnt/dir
		(cd mnt/dir && xargs touch) <names
		remount
		(cd mnt/dir && xargs stat -c %n) <names | sort | cmp - sorted
		ls -f mnt/dir >listing
		if [[ $kind == mlth ]]; then
			tail -n +3 listing | cmp - sorted
		else
			sort listing | tail -n +3 | cmp - sorted
		fi
		rm -r mnt/dir
		assert_silent ls -A mnt
		unmount_and_check
		echo "$kind: $(wc -l <names) files created, found, listed and removed"
	done
}

test_a_large_file_and_tree_survive_a_remount_on_each_kind() {
	local kind
	head -c 1G /dev/urandom >large
	for kind in "${KINDS[@]}"; do
		make_image 10G --index "$kind"
		triefs image mnt
		cp -a /usr/include large mnt/
		umount mnt
		check_image
		mount_image
		cmp large mnt/large
		assert_same_tree /usr/include mnt/include
		unmount_image
	done
}

test_large_link_counts_pass_65000() {
	make_image 1G
	mount_image
	mkdir mnt/links mnt/parent
	touch mnt/links/1
	(cd mnt/links && syscalls many-links)
	(cd mnt/parent && seq 70000 | xargs mkdir)
	remount
	assert_eq "$(stat -c %h mnt/links/1 mnt/parent | xargs)" "70000 70002"
	rm -r mnt/links mnt/parent
	unmount_and_check
}

run_tests "$@"
