# shellcheck shell=bash

# Prints what the fixture holds, as the directory $1 shows it. Each large directory under kinds/
# stands as one checksum of its entries.
manifest_of() (
	local kind
	cd "$1" || exit
	find . -path './kinds/*/*' -prune -o -type d -printf '%p d %m %U:%G %n %T@\n' \
		-o -printf '%p %y %m %U:%G %n %s %T@ [%l]\n' | sort
	find . -path './kinds/*/*' -prune -o -type f -print0 | sort -z | xargs -0 cksum
	find . -path './kinds/*/*' -prune -o -print0 | sort -z | xargs -0 getfattr -h -d -m - -e hex
	list_devices .
	for kind in "${KINDS[@]}"; do
		echo "kinds/$kind $(find "kinds/$kind" -type f -printf '%P %n %s\n' | sort | cksum)"
	done
)
