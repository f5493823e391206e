mkfs.triefs(8)

# NAME

mkfs.triefs - make a triefs filesystem, empty or from a directory or tar archive

# SYNOPSIS

*mkfs.triefs* [*-Fnq*] [*-L* _label_] [*-U* _uuid_] [*-b* _blocksize_] [*--index* _kind_]
\[*-d* _source_] _image_ [_size_]

# DESCRIPTION

Makes a filesystem in _image_, which is a regular file or a block device. It needs no privileges
and no FUSE. The root directory belongs to the caller, unless _source_ says otherwise.

_size_ is like *512m*, *10G*, *10GB*, *10GiB* or *1.5T*, in either case and all binary. A bare
number is KiB. The least is 1024 blocks. With _size_, a file is created or resized, and is sparse.
Without it the filesystem fills _image_; but see *-d*.

The superblock is written last. After a failure, a file that *mkfs.triefs* created is removed, and
anything else that it had begun to write is left blank. After a kill or a crash, what is left is no
filesystem.

# OPTIONS

*-d* _source_
	Fill the filesystem from a directory, from a tar archive, or for *-* from an archive on
	standard input. Without _size_, the image gets a size that fits, with a little to spare,
	unless it is a block device or a blank file that has a size already.

*--index* _kind_
	The index of the root directory, which new directories inherit: *mlth* (the default; lists
	in bytewise order and by range), *extendible*, *linear* or *hashtree*.

*-L* _label_
	A label of up to 64 bytes.

*-U* _uuid_
	This UUID in place of a random one.

*-b* _blocksize_
	A power of two from 1024 to 65536. The default is 4096.

*-F*
	Overwrite a filesystem or other data. Without *-F*, _image_ must have no known signature and
	only zeros in its first and last MiB; a regular file is also read from its start, for up to
	1 GiB outside its holes. An image that is mounted, in use or behind a loop device is refused
	even with *-F*.

*-n*
	Say what would be made, and write nothing.

*-q*
	Print only errors and warnings: no summary, and no progress on a terminal.

*-h*, *--help*
	Print a summary of the options.

*-V*, *--version*
	Print the version.

# SOURCES

Owners (by number), modes, access and modification times, hard links, devices, extended attributes
and POSIX ACLs are kept. Every block of zeros becomes a hole. Attributes outside the *user*,
*trusted* and *security* namespaces, and NFSv4 ACLs, are left out with a warning. So is _image_
itself, if it lies in the source directory.

An archive may be GNU, pax or ustar, plain or in any compression that libarchive reads. It is read
once, in bounded memory, and its members may come in any order:

- Names are taken as bytes. A leading */* or *./* makes no difference.
- A parent with no member of its own gets mode 0755 and belongs to the caller.
- A later member replaces an earlier one. A directory keeps its entries, so only another directory
  can replace one that has any.
- A symbolic link in a member's path is followed, inside the image.
- A path with *..* in it, and an archive that is cut off anywhere before its end mark, are errors.
  So is a compressed archive that fails its checksum.

The journal is about 1/64 of _size_, from 256 blocks to 128 MiB, and does not grow with the image.
An image fitted to a pipe gets the smallest, so give a _size_ if it will be written to much.

# ENVIRONMENT

*SOURCE_DATE_EPOCH*
	Seconds since 1970, to stand for the present. Later modification times are lowered to it, and
	each access time is the modification time. With *-U* too, the key of the hashed indexes comes
	from the UUID, and the same source and options give the same bytes, in whatever order a
	directory lists. Anyone can then choose names that collide in those indexes.

# EXIT STATUS

0 on success, 1 on failure, 2 for a mistake in the command line.

# EXAMPLES

```
mkfs.triefs data.img 10G
mkfs.triefs -d /usr/include include.img
tar -C /usr/include -c . | mkfs.triefs -d - piped.img
```

# SEE ALSO

*triefs*(1), *triefsctl*(1), *fsck.triefs*(8), *mkfs*(8)
