#!/bin/bash
# Makes image.xz and manifest: as root, TRIEFS_BUILD=BUILD tests/tools/version1/make.sh
#
# The pair stands for every version 1 image in the world. A change that format.sh fails on is a
# change of format, and no reason to run this again.
# shellcheck source=tests/tools/common.sh
. "$(dirname "$0")/../common.sh"
# shellcheck source=tests/tools/version1/manifest.sh
. "$(dirname "$0")/manifest.sh"

# Long names fill pages fast, and these compress well.
fill_directory() {
	seq -f "%g-$(printf %0100d 0)" 2500 | (cd "$1" && xargs touch)
}

populate() (
	local kind block
	cd "$1"
	for kind in "${KINDS[@]}"; do
		mkdir -p "kinds/$kind" "few/$kind"
		[[ $1 != mnt ]] || setfattr -n user.triefs.index -v "$kind" "kinds/$kind" "few/$kind"
		fill_directory "kinds/$kind"
		touch "few/$kind/"{one,two}
	done
	mkdir shared
	touch empty $'latin-\xe9' "$(printf %0255d 0)"
	echo inline >small
	seq 20000 >blocks
	for block in {0..99}; do
		echo "extent $block" | dd of=sparse bs=8K seek="$block" conv=notrunc status=none
	done
	fallocate -l 9M reserved
	echo written | dd of=reserved bs=1M seek=4 conv=notrunc status=none
	ln small shared/second-name
	ln -s small short-link
	ln -s "$(printf %02000d 0)" long-link
	mkfifo fifo
	mknod null c 1 3
	mknod disk b 259 70000
	setfattr -n user.small -v hello small
	setfattr -n trusted.large -v "$(printf %01500d 0)" blocks
	setfacl -m u:1234:rw blocks
	setfacl -d -m g:5678:rx shared
	chown 70000:80000 small
	chmod 4750 small
	chmod 3775 shared
	find . -exec touch -hd @1700000000.123456789 {} +
	touch -d @-1000000000 empty
	touch -d @5000000000 blocks
)

# The last commit, which the image holds only in its journal.
finish() {
	echo journalled >"$1/shared/last"
	touch -d @1800000000 "$1/shared/last" "$1/shared" "$1"
}

# field OFFSET: of the superblock.
field() {
	od -An -j"$1" -N8 -tu8 --endian=little image | xargs
}

# Puts back, from the file $1, the old contents of each block that the journal holds.
unwrite_homes() {
	local slot block home
	slot=$((1 + $(field 24) % 2 * (($(field 168) - 1) / 2)))
	(($(field 192) > 0)) || fail "the journal is empty"
	for ((block = slot; block < slot + $(field 192); block++)); do
		home=$(field $((block * 1024 + 8)))
		dd if="$1" of=image bs=1024 skip="$home" seek="$home" count=1 conv=notrunc status=none
	done
}

test_make_the_fixture() {
	local target=$SOURCE/tests/tools/version1 magic
	need_root
	mkdir model
	populate model
	finish model

	SOURCE_DATE_EPOCH=1700000000 make_image 32M -b 1024 -L version-1 -U "$UUID"
	mount_image
	populate mnt
	remount
	cp image before

	# A crash just after a commit, with a removed file still open.
	exec 9>mnt/orphan
	seq 2000 >&9
	rm mnt/orphan
	finish mnt
	sync mnt
	kill -KILL "$DAEMON"
	wait "$DAEMON" 2>/dev/null || true
	exec 9>&-
	unwrite_homes before

	for magic in TRFS BMAP NODE BUCK TRIE TABL; do
		grep -aq "$magic" image || fail "there is no $magic block"
	done
	xz -9e <image >"$target/image.xz"
	manifest_of model >"$target/manifest"
}

run_tests
