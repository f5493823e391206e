#!/bin/bash
# triefs builds on a triefs mount, and the programs built there work.
# shellcheck source=tests/mount/lib.sh
. "$(dirname "$0")/lib.sh"

test_triefs_builds_on_itself() {
	make_image 512M
	mount_image
	mkdir mnt/source inner
	tar -C "$SOURCE" --anchored --exclude './build*' --exclude ./.git -c . | tar -C mnt/source -xm
	meson setup -Dtests=disabled -Dbuildtype=plain mnt/build mnt/source >/dev/null
	ninja -C mnt/build --quiet
	remount
	assert_match "$(ninja -C mnt/build -n)" 'no work to do'

	mnt/build/mkfs/mkfs.triefs -q mnt/inner.img 64M
	mnt/build/fs/fuse/triefs mnt/inner.img inner
	echo nested >inner/file
	mnt/build/fs/ctl/triefsctl umount inner
	mnt/build/fsck/fsck.triefs -n -f mnt/inner.img
	assert_eq "$(triefsctl cat mnt/inner.img /file)" nested
	eventually umount -q mnt
	wait "$DAEMON"
	check_image
}

run_tests "$@"
