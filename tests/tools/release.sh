#!/bin/bash
# Builds and installs the last commit as a user would. Too long for every commit.
# shellcheck source=tests/tools/installed.sh
. "$(dirname "$0")/installed.sh"

build_and_use() {
	meson setup -Dtests=disabled build "$1" >/dev/null
	ninja --quiet -C build
	install_from build
	rm -rf build "$1"
	use_through_the_standard_commands
}

test_from_a_git_clone() {
	git clone -q "file://$SOURCE" clone
	build_and_use clone
}

test_from_a_dist_archive() {
	git clone -q "file://$SOURCE" clone
	meson setup -Dtests=disabled dist clone >/dev/null
	meson dist -C dist --no-tests >/dev/null
	tar -xf dist/meson-dist/triefs-*.tar.xz
	rm -rf clone dist
	build_and_use triefs-*
}

run_tests "$@"
