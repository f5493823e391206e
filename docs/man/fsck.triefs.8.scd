fsck.triefs(8)

# NAME

fsck.triefs - check and repair a triefs filesystem

# SYNOPSIS

*fsck.triefs* [*-n* | *-p* | *-a* | *-y*] [*-f*] [*-v*] _image_

# DESCRIPTION

Checks the superblock, the journal, the item tree, every directory's index, extents, allocation,
link counts and reachability, and repairs what it is allowed to. File data has no checksums and is
not checked.

A crash needs no repair: a journal or an orphan list that only awaits replay counts as clean.

A mounted image is refused, except that *-n* may share one with read-only mounts. For an image that
is being closed, *fsck.triefs* waits.

With no mode it asks before each repair, or without a terminal acts as *-n*. Files that have lost
their names go to _lost+found_, which is made when it is needed.

# OPTIONS

*-n*
	Check everything and write nothing.

*-p*, *-a*
	Make the repairs that lose nothing. An image that is not flagged as damaged is skipped, which
	suits a check at boot.

*-y*
	Check everything and make every repair.

*-f*
	With *-p* or *-a*, check everything even so.

*-v*
	Print more figures.

*-h*, *--help*
	Print a summary of the options.

*-V*, *--version*
	Print the version.

# EXIT STATUS

*0*
	The filesystem is clean.

*1*
	It was repaired.

*4*
	Damage is left.

*8*
	The check could not run.

*16*
	There is a mistake in the command line.

# SEE ALSO

*triefs*(1), *triefsctl*(1), *mkfs.triefs*(8), *fsck*(8)
