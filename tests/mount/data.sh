#!/bin/bash
# File contents: sizes, holes, preallocation, mappings and open flags.
# shellcheck source=tests/mount/lib.sh
. "$(dirname "$0")/lib.sh"

kib_of() {
	du -k "$1" | cut -f1
}

test_shared_mappings_reach_the_file() { in_new_mount syscalls shared-mapping; }
test_direct_and_buffered_io_agree() { in_new_mount syscalls direct-io; }
test_seek_finds_holes_and_data() { in_new_mount syscalls holes; }
test_mapped_data_is_no_hole() { in_new_mount syscalls mapped-data-is-no-hole; }
test_locks_exclude_each_other() { in_new_mount syscalls locks; }
test_removed_files_stay_usable_while_open() { in_new_mount syscalls removed-while-open; }

test_files_of_every_size_survive_a_remount_at_every_block_size() {
	local size block_size
	mkdir files
	for size in 0 1 100 255 1023 1024 1025 2048 4095 4096 4097 65535 65536 65537 3000001; do
		head -c "$size" /dev/urandom >"files/$size"
	done
	for block_size in 1024 2048 4096 8192 16384 32768 65536; do
		make_image 256M -b "$block_size"
		mount_image
		cp -a files mnt/
		remount
		assert_same_tree files mnt/files
		unmount_image
	done
}

test_a_file_grows_by_appending_and_shrinks_by_truncating() {
	local file i
	make_image
	mount_image
	for file in expected mnt/file; do
		for i in {1..300}; do
			printf '%0*d\n' "$i" "$i" >>"$file"
		done
		truncate -s 5000 "$file"
		truncate -s 9000 "$file"
		echo synchronous | dd of="$file" oflag=append,sync conv=notrunc status=none
	done
	echo long and old >mnt/rewritten
	echo new >mnt/rewritten
	remount
	cmp expected mnt/file
	assert_eq "$(cat mnt/rewritten)" new
}

test_a_new_file_never_shows_the_bytes_of_a_deleted_one() {
	make_image 16M
	mount_image
	head -c 8M /dev/urandom >mnt/old
	sync mnt/old
	rm mnt/old
	remount
	fallocate -l 8M mnt/new
	printf x | dd of=mnt/new bs=1 seek=70001 conv=notrunc status=none
	remount
	assert_eq "$(tr -d '\0' <mnt/new)" x
}

test_a_sparse_file_of_8_tib_takes_little_space() {
	make_image
	mount_image
	printf end | dd of=mnt/huge bs=1 seek=8T status=none
	remount
	assert_eq "$(stat -c %s mnt/huge)" $((2 ** 43 + 3))
	assert_eq "$(tail -c 3 mnt/huge)" end
	cmp -i 4T:0 -n 1M mnt/huge /dev/zero
	(($(kib_of mnt/huge) <= 16))
	rm mnt/huge
	unmount_and_check
}

test_st_blocks_follows_each_fallocate_mode() {
	make_image
	mount_image
	fallocate -l 1M mnt/file
	assert_eq "$(stat -c %s mnt/file) $(kib_of mnt/file)" "1048576 1024"
	fallocate --keep-size -o 1M -l 1M mnt/file
	assert_eq "$(stat -c %s mnt/file) $(kib_of mnt/file)" "1048576 2048"
	fallocate --punch-hole -l 512K mnt/file
	assert_eq "$(stat -c %s mnt/file) $(kib_of mnt/file)" "1048576 1536"
	fallocate --zero-range -l 512K mnt/file
	remount
	assert_eq "$(stat -c %s mnt/file) $(kib_of mnt/file)" "1048576 2048"
	truncate -s 0 mnt/file
	assert_eq "$(kib_of mnt/file)" 0
}

test_st_blocks_counts_what_was_just_written() {
	make_image
	mount_image
	head -c 1M /dev/urandom >mnt/file
	assert_eq "$(kib_of mnt/file)" 1024
	# GNU tar and others take a file with no blocks for one big hole.
	echo small >mnt/small
	(($(kib_of mnt/small) > 0))
	remount
	(($(kib_of mnt/small) > 0))
}

test_a_file_of_thousands_of_extents_survives() {
	make_image 256M -b 1024
	mount_image
	{ printf '%1024s' x && head -c 1K /dev/zero; } >expected
	for _ in {1..12}; do
		cat expected expected >doubled
		mv doubled expected
	done
	dd if=expected of=mnt/file bs=1K conv=sparse status=none
	remount
	cmp expected mnt/file
	fallocate --punch-hole -o 1000001 -l 5M expected
	fallocate --punch-hole -o 1000001 -l 5M mnt/file
	remount
	cmp expected mnt/file
}

test_parallel_writers_do_not_mix_their_data() {
	local writer writers=()
	make_image
	mount_image
	for writer in 1 2 3 4; do
		head -c 8M /dev/urandom >"$writer"
	done
	for writer in 1 2 3 4; do
		dd if="$writer" of="mnt/$writer" bs=$((writer * 30011)) conv=fsync status=none &
		writers+=($!)
	done
	for writer in "${writers[@]}"; do
		wait "$writer"
	done
	remount
	for writer in 1 2 3 4; do
		cmp "$writer" "mnt/$writer"
	done
}

run_tests "$@"
