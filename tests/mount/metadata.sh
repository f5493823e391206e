#!/bin/bash
# Names, links, times, special files and extended attributes.
# shellcheck source=tests/mount/lib.sh
. "$(dirname "$0")/lib.sh"

repeat() {
	printf "%$2s" '' | tr ' ' "$1"
}

test_a_new_image_has_an_empty_root() {
	make_image
	mount_image
	assert_silent ls -A mnt
	assert_eq "$(stat -c '%h %u:%g %a' mnt)" "2 0:0 755"
	assert_eq "$(stat -f -c %l mnt)" 255
}

test_rename_flags_keep_parents_and_link_counts_right() {
	make_image
	mount_image
	(cd mnt && syscalls rename-flags)
	unmount_and_check
}

test_names_and_link_targets_reach_their_limits() {
	make_image 64M -b 1024
	mount_image
	touch "mnt/$(repeat n 255)" mnt/$'\n\001\377'
	refuses 'too long' touch "mnt/$(repeat n 256)"
	refuses 'too long' stat "mnt/$(repeat n 2000)"
	ln -s "$(repeat t 4095)" mnt/link
	remount
	test -f "mnt/$(repeat n 255)" -a -f mnt/$'\n\001\377'
	assert_eq "$(readlink mnt/link)" "$(repeat t 4095)"
}

test_special_files_keep_their_type_and_numbers() {
	need_root
	make_image
	mount_image
	mknod mnt/block b 4095 1048575
	mknod mnt/char c 1 3
	mkfifo mnt/fifo
	(cd mnt && syscalls unix-socket)
	remount
	assert_eq "$(stat -c '%A %Hr:%Lr' mnt/* | xargs)" \
		"brw-r--r-- 4095:1048575 crw-r--r-- 1:3 prw-r--r-- 0:0 srwxr-xr-x 0:0"
	echo through >mnt/fifo &
	assert_eq "$(cat mnt/fifo)" through
}

test_inode_numbers_survive_rename_and_remount() {
	local before
	make_image
	mount_image
	mkdir mnt/old
	touch mnt/old/{1..50}
	ln mnt/old/1 mnt/old/link
	before=$(cd mnt/old && stat -c '%n %i %h' . ./*)
	mv mnt/old mnt/new
	remount
	assert_eq "$(cd mnt/new && stat -c '%n %i %h' . ./*)" "$before"
	assert_eq "$(stat -c %i mnt/new/* | sort -u | wc -l)" 50
}

test_times_before_1970_and_after_2038_keep_their_nanoseconds() {
	make_image
	mount_image
	touch -a -d '1902-01-02 03:04:05.000000006' mnt/file
	touch -m -d '2400-01-02 03:04:05.999999999' mnt/file
	remount
	assert_eq "$(stat -c '%x, %y' mnt/file)" \
		"1902-01-02 03:04:05.000000006 +0000, 2400-01-02 03:04:05.999999999 +0000"
}

# changes mc|-c|-- PATH COMMAND...: which of PATH's mtime and ctime the command moves, as the image has it.
changes() {
	local expected=$1 path=$2 actual='' mtime ctime
	read -r mtime ctime < <(stat -c '%.9Y %.9Z' "$path")
	sleep 0.02 # more than a tick of the kernel's clock
	"${@:3}"
	remount
	[[ $(stat -c %.9Y "$path") == "$mtime" ]] && actual+=- || actual+=m
	[[ $(stat -c %.9Z "$path") == "$ctime" ]] && actual+=- || actual+=c
	[[ $actual == "$expected" ]] || fail "${*:3} changed '$actual' of $path, expected '$expected'"
}

test_each_operation_moves_the_right_times() {
	make_image 16M
	mount_image
	mkdir mnt/dir mnt/other
	echo text >mnt/file
	changes mc mnt/file dd if=/dev/zero of=mnt/file count=1 conv=notrunc status=none
	changes mc mnt/file truncate -s 10 mnt/file
	changes mc mnt/file fallocate --punch-hole -l 5 mnt/file
	changes -c mnt/file chmod 600 mnt/file
	changes -c mnt/file chown 0:0 mnt/file
	changes -c mnt/file touch -a mnt/file
	changes -c mnt/file setfattr -n user.a -v 1 mnt/file
	changes -c mnt/file setfattr -x user.a mnt/file
	changes -c mnt/file ln mnt/file mnt/link
	changes -c mnt/file mv mnt/link mnt/moved
	changes -c mnt/file rm mnt/moved
	changes -- mnt/file dd if=mnt/file of=/dev/null iflag=direct status=none
	changes mc mnt/dir touch mnt/dir/a
	changes -- mnt/dir truncate -s 1 mnt/dir/a
	changes mc mnt/dir mv mnt/dir/a mnt/other/
	changes mc mnt/dir mv mnt/other/a mnt/dir/
	changes mc mnt/dir rm mnt/dir/a
	changes mc mnt/dir mkdir mnt/dir/b
	changes mc mnt/dir rmdir mnt/dir/b
}

test_relatime_records_the_first_read_after_a_change() {
	local first
	make_image
	mount_image
	echo text >mnt/file
	touch -d @1000 mnt/file
	remount
	cat mnt/file >/dev/null
	remount
	first=$(stat -c %.9X mnt/file)
	((${first%.*} > 1000))
	cat mnt/file >/dev/null
	remount
	assert_eq "$(stat -c %.9X mnt/file)" "$first"
}

test_noatime_records_no_read() {
	make_image
	mount_image
	echo text >mnt/file
	touch -d @1000 mnt/file mnt
	remount noatime
	cat mnt/* >/dev/null
	remount
	assert_eq "$(stat -c %X mnt mnt/file | xargs)" "1000 1000"
}

test_xattr_values_reach_64_kib() {
	local size name
	name=user.$(repeat n 250)
	make_image 64M -b 1024
	mount_image
	touch mnt/file
	for size in 1 200 5000 65536; do
		setfattr -n "user.$size" -v "$(repeat v "$size")" mnt/file
	done
	setfattr -n "$name" mnt/file
	refuses 'too long' setfattr -n user.big -v "$(repeat v 65537)" mnt/file
	remount
	for size in 1 200 5000 65536; do
		assert_eq "$(getfattr --only-values -n "user.$size" mnt/file)" "$(repeat v "$size")"
	done
	setfattr -x user.65536 mnt/file
	assert_eq "$(getfattr mnt/file | grep ^user | xargs)" "user.1 user.200 user.5000 $name"
	unmount_and_check
}

run_tests "$@"
