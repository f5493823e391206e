triefs(1)

# NAME

triefs - mount a triefs image

# SYNOPSIS

*triefs* [*-f*] [*-s*] [*-d*] [*-o* _option_,...] _image_ _mountpoint_++
*mount -t fuse.triefs* [*-o* _option_,...] _image_ _mountpoint_

# DESCRIPTION

Mounts _image_, a regular file or a block device, through FUSE. It needs no privileges beyond
access to _/dev/fuse_. _mountpoint_ may be a _/dev/fd/N_ that a container runtime has mounted.

*triefs* goes to the background once the mount is usable, and from then on sends its errors to
syslog. It commits and closes the image on an unmount, SIGTERM, SIGINT and SIGHUP.
*umount*(8) does not wait
for that; *triefsctl umount* does.

What *fsync*(2) has acknowledged survives a crash or a power cut, and the rest is committed within
five seconds of reaching the daemon. *sync*(2) does not reach it. After a crash the image mounts with
no repair. After a failed write to the image, the mount is read-only.

An image has one writer, or any number of readers.

# OPTIONS

*-f*
	Stay in the foreground.

*-s*
	Serve requests with one thread.

*-d*
	Print each request. Implies *-f*.

*-h*, *--help*
	Print a summary of the options.

*-V*, *--version*
	Print the version.

# MOUNT OPTIONS

*ro*
	Mount read-only. No byte of the image changes, even after a crash.

*allow_other*
	Let other users in, as far as modes and ACLs allow. An ordinary user needs
	*user_allow_other* in _/etc/fuse.conf_.

*uid=*_n_, *gid=*_n_
	Show every file as belonging to this user or group.

*cache_size=*_size_
	Memory for metadata. The default is *256M*, and the least *1M*.

*noatime*, *relatime*, *strictatime*
	When a read updates the access time. The default is *relatime*.

*sync*, *dirsync*
	Commit each write and each change of a name, or the latter only.

*nodiscard*
	Do not punch freed space out of the image file.

*poll=*_n_, *nopoll*
	Microseconds to poll for the next request before sleeping. The default is 200.

*auto_unmount*
	Unmount even if the daemon is killed.

The usual options of *mount*(8) and *fstab*(5), such as *nodev*, *nosuid*, *noexec* and *nofail*,
are accepted. *remount* is not.

# DIRECTORY INDEXES

Each directory has an index of one kind: *mlth*, *extendible*, *linear* or *hashtree*. An *mlth*
directory lists in bytewise order. The attribute *user.triefs.index* reads as the kind, and sets
that of an empty directory; new subdirectories inherit it. The attribute is never listed, so
*cp*(1) and *rsync*(1) do not carry it.

# EXIT STATUS

0 on success. Anything else comes with one line that names the cause.

# EXAMPLES

```
triefs data.img mnt
mkdir mnt/cache
setfattr -n user.triefs.index -v extendible mnt/cache
triefsctl umount mnt
```

# SEE ALSO

*triefsctl*(1), *mkfs.triefs*(8), *fsck.triefs*(8), *fusermount3*(1), *mount.fuse3*(8)
