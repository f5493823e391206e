#!/bin/bash
# With allow_other, each user can do exactly what modes and ACLs allow.
# shellcheck source=tests/mount/lib.sh
. "$(dirname "$0")/lib.sh"

owner() { as_uid 1001 "$@"; }
other() { as_uid 1002 "$@"; }

denied() {
	refuses 'permission denied|not permitted' "$@"
}

# Leaves mnt/home, mode 755, to `owner`.
share_mount() {
	need_root
	make_image 64M
	mount_image allow_other
	install -d -o 1001 -g 1001 mnt/home
}

test_modes_decide_even_for_cached_paths() {
	share_mount
	owner sh -c 'echo secret >mnt/home/file'
	assert_eq "$(other cat mnt/home/file)" secret
	denied other truncate -s 0 mnt/home/file
	denied other chmod 666 mnt/home/file
	denied other touch mnt/home/new
	denied other rm -f mnt/home/file
	denied other setfattr -n user.a mnt/home/file
	denied owner chown 1002 mnt/home/file
	owner chmod 600 mnt/home/file
	denied other cat mnt/home/file
	owner chmod 644 mnt/home/file
	owner chmod 700 mnt/home
	denied other cat mnt/home/file
	denied other ls mnt/home
}

test_a_sticky_directory_protects_each_users_files() {
	share_mount
	chmod 1777 mnt
	owner touch mnt/owned
	other touch mnt/others
	denied other rm -f mnt/owned
	denied other mv -f mnt/others mnt/owned
	other rm mnt/others
}

test_a_setgid_directory_hands_down_its_group() {
	share_mount
	install -d -g 1003 -m 2777 mnt/team
	owner mkdir mnt/team/dir
	owner touch mnt/team/file
	owner ln -s file mnt/team/link
	remount allow_other
	assert_eq "$(stat -c '%a %u:%g' mnt/team/* | xargs)" "2755 1001:1003 644 1001:1003 777 1001:1003"
}

test_changing_a_file_clears_its_setuid_bits() {
	share_mount
	touch mnt/{chowned,kept,truncated,written}
	chmod 6777 mnt/{chowned,kept,truncated,written}
	chown 1001 mnt/chowned
	echo by root >>mnt/kept
	other sh -c ': >mnt/truncated; echo text >>mnt/written'
	remount allow_other
	assert_eq "$(stat -c %a mnt/{chowned,kept,truncated,written} | xargs)" "777 6777 777 777"
}

test_an_outsiders_change_clears_setgid_without_group_execute() {
	share_mount
	touch mnt/{both,member,truncated,written}
	chgrp 1001 mnt/member
	chmod 2666 mnt/{member,truncated,written}
	chmod 6666 mnt/both
	owner sh -c ': >mnt/truncated; echo text | tee -a mnt/both mnt/member mnt/written >/dev/null'
	assert_eq "$(stat -c %a mnt/{both,member,truncated,written} | xargs)" "666 2666 666 666"
}

test_an_acl_grants_and_its_mask_follows_the_mode() {
	share_mount
	owner install -m 600 /dev/null mnt/home/file
	denied other setfacl -m u:1002:rw mnt/home/file
	owner setfacl -m u:1002:rw mnt/home/file
	remount allow_other
	assert_eq "$(stat -c %a mnt/home/file)" 660
	other truncate -s 1 mnt/home/file
	denied as_uid 1003 cat mnt/home/file
	owner chmod 640 mnt/home/file
	denied other truncate -s 0 mnt/home/file
	remount allow_other
	assert_eq "$(getfacl -cnE mnt/home/file | xargs)" \
		"user::rw- user:1002:rw- group::--- mask::r-- other::---"
}

test_a_default_acl_is_inherited_and_overrides_the_umask() {
	share_mount
	owner setfacl -d -m u:1002:rwx,o::- mnt/home
	owner sh -c 'umask 077; mkdir mnt/home/dir; touch mnt/home/dir/file'
	remount allow_other
	assert_eq "$(stat -c %a mnt/home/dir mnt/home/dir/file | xargs)" "770 660"
	assert_eq "$(getfacl -cd mnt/home/dir)" "$(getfacl -cd mnt/home)"
	other truncate -s 1 mnt/home/dir/file
	denied as_uid 1003 ls mnt/home/dir
}

test_setting_an_acl_clears_setgid_only_outside_the_group() {
	share_mount
	install -o 1001 -g 1003 -m 2755 /dev/null mnt/outside
	install -o 1001 -g 1003 -m 2755 /dev/null mnt/inside
	owner setfacl -m u:1002:r mnt/outside
	setpriv --reuid 1001 --regid 1001 --groups 1003 setfacl -m u:1002:r mnt/inside
	assert_eq "$(stat -c %a mnt/outside mnt/inside | xargs)" "755 2755"
}

test_trusted_attributes_are_hidden_from_users() {
	share_mount
	setfattr -n trusted.secret -v 1 mnt/home
	assert_eq "$(getfattr -m - mnt/home | grep -c trusted.secret)" 1
	assert_silent owner getfattr -m - mnt/home
	denied owner setfattr -n trusted.secret -v 2 mnt/home
}

test_ioctls_need_the_right_to_read_the_directory() {
	share_mount
	owner touch mnt/home/secret
	assert_eq "$(other triefsctl ls mnt/home)" secret
	owner chmod 711 mnt/home
	denied other triefsctl ls mnt/home
	denied other triefsctl index --dot mnt/home
	owner setfacl -m u:1002:r mnt/home
	assert_eq "$(other triefsctl ls mnt/home)" secret
}

test_the_index_attribute_follows_the_directorys_mode() {
	share_mount
	assert_eq "$(other getfattr --only-values -n user.triefs.index mnt/home)" mlth
	denied other setfattr -n user.triefs.index -v linear mnt/home
	owner setfattr -n user.triefs.index -v linear mnt/home
	owner chmod 711 mnt/home
	denied other getfattr -n user.triefs.index mnt/home
}

test_another_user_cannot_unmount() {
	share_mount
	refuses . other triefsctl umount mnt
	is_mounted
}

run_tests "$@"
