#!/bin/bash
# Ordinary programs work on a mount.
# shellcheck source=tests/mount/lib.sh
. "$(dirname "$0")/lib.sh"

# Files of every sort that an archiver has to keep.
make_samples() {
	mkdir -p samples/{empty,shared}
	cp -a /usr/include/asm-generic samples/
	echo linked >samples/first
	ln samples/first samples/shared/second
	ln -s ../first samples/shared/symlink
	mkfifo samples/fifo
	printf middle | dd of=samples/sparse bs=1 seek=9M status=none
	truncate -s 20M samples/sparse
	setfacl -m u:0:r samples/first
	setfacl -d -m g:0:rx samples/shared
	chmod 2775 samples/shared
	find samples -exec touch -h -d '1999-12-31 23:59:59.5' {} +
}

# The scratch tmpfs may lack user attributes, so the samples live on a mount as well.
mount_with_samples() {
	make_image
	mount_image
	(cd mnt && make_samples)
	setfattr -n user.colour -v green mnt/samples/first
}

assert_faithful_copy() {
	remount
	assert_same_tree mnt/samples "$1"
	(($(du -k "$1/sparse" | cut -f1) < 100)) || fail "the holes of $1/sparse were filled"
}

# mount_for_user: $USER_ID formats and mounts the image; nobody else may enter it.
mount_for_user() {
	welcome_user
	as_user mkdir mnt
	as_user mkfs.triefs -q image 256M
	as_user triefs image mnt
}

remount_for_user() {
	as_user fusermount3 -u mnt
	check_image
	as_user triefs image mnt
}

# use_git REMOUNT [RUNNER]
use_git() {
	local run=("${@:2}" env GIT_CONFIG_GLOBAL=/dev/null)
	local git=("${run[@]}" git -c user.name=test -c user.email=test@example.org)
	"${run[@]}" cp -r /usr/include/linux/netfilter origin
	"${git[@]}" -C origin init -q
	"${git[@]}" -C origin add .
	"${git[@]}" -C origin commit -qm first

	"${git[@]}" clone -q --no-local origin mnt/clone
	"${run[@]}" cp -r /usr/include/asm-generic mnt/clone/
	"${git[@]}" -C mnt/clone add .
	"${git[@]}" -C mnt/clone commit -qm second
	"${git[@]}" -C mnt/clone checkout -q HEAD~
	"${git[@]}" -C mnt/clone gc -q --prune=now
	"$1"
	"${git[@]}" -C mnt/clone fsck --strict
	# Unlike `git status`, this takes a changed inode number or ctime for a change.
	"${git[@]}" -C mnt/clone diff-files --exit-code --name-only
	"${run[@]}" diff -r -x .git origin mnt/clone
}

test_git_clones_collects_and_checks() {
	make_image
	mount_image
	use_git remount
}

test_git_works_for_an_ordinary_user() {
	mount_for_user
	use_git remount_for_user as_user
}

test_rsync_has_nothing_to_do_the_second_time() {
	mount_with_samples
	rsync -aHAXS mnt/samples/ mnt/copy
	assert_faithful_copy mnt/copy
	assert_silent rsync -aHAXi mnt/samples/ mnt/copy
}

test_cp_keeps_holes_and_attributes() {
	mount_with_samples
	cp -a mnt/samples mnt/copy
	assert_faithful_copy mnt/copy
}

test_tar_keeps_holes_and_attributes() {
	mount_with_samples
	mkdir mnt/out
	tar -C mnt --sparse --acls --xattrs --format=pax -cf mnt/samples.tar samples
	tar -C mnt/out --acls --xattrs -xpf mnt/samples.tar
	assert_faithful_copy mnt/out/samples
}

test_tar_works_for_an_ordinary_user() {
	mount_for_user
	make_samples
	chmod a-w samples/asm-generic samples/first
	tar --sparse --acls --format=pax --owner "$USER_ID" --group "$USER_ID" -cf samples.tar samples
	as_user tar -C mnt --acls -xpf samples.tar
	remount_for_user
	as_user tar -C mnt --compare -f samples.tar
	(($(as_user du -k mnt/samples/sparse | cut -f1) < 100))
}

test_sqlite_takes_two_writers_in_wal_mode() {
	local other
	make_image
	mount_image
	assert_eq "$(sqlite3 mnt/db 'PRAGMA journal_mode=WAL; CREATE TABLE t(n, b)')" wal
	seq -f 'INSERT INTO t VALUES (%g, randomblob(3000));' 300 >inserts
	sqlite3 -bail -cmd '.timeout 60000' mnt/db <inserts &
	other=$!
	sqlite3 -bail -cmd '.timeout 60000' mnt/db <inserts
	wait "$other"
	sqlite3 mnt/db 'DELETE FROM t WHERE n > 100; VACUUM'
	remount
	assert_eq "$(sqlite3 mnt/db 'PRAGMA integrity_check; SELECT count(*), sum(n) FROM t' | xargs)" \
		"ok 200|10100"
}

test_fuse_overlayfs_keeps_its_upper_directory_here() {
	local layers=lowerdir=lower,upperdir=mnt/upper,workdir=mnt/work
	make_image
	mount_image
	mkdir -p lower/{replaced,kept} mnt/{upper,work} merged
	echo lower | tee lower/{edited,removed,renamed,replaced/old} >/dev/null
	fuse-overlayfs -f -o "$layers" merged &
	eventually is_mounted merged
	echo upper >>merged/edited
	rm -r merged/removed merged/replaced
	mkdir merged/replaced
	mv merged/renamed merged/kept/
	umount merged
	wait $!

	remount
	fuse-overlayfs -f -o "$layers" merged &
	eventually is_mounted merged
	assert_eq "$(cd merged && find . | sort | xargs)" ". ./edited ./kept ./kept/renamed ./replaced"
	assert_eq "$(cat merged/edited merged/kept/renamed | xargs)" "lower upper lower"
}

run_tests "$@"
