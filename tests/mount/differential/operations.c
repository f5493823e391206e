/* The system calls that the differential test draws from. */
#include <endian.h>
#include <fcntl.h>
#include <linux/posix_acl.h>
#include <linux/posix_acl_xattr.h>
#include <stdbool.h>
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/sysmacros.h>
#include <sys/xattr.h>
#include <unistd.h>

#include "tests/mount/differential/describe.h"
#include "tests/support/check.h"

#define PICK(choices, number) ((choices)[(number) % COUNT_OF(choices)])

static const char *const xattr_names[] = {"user.a", "user.ab", "user.b", "trusted.a", "unknown.a"};

static long keep_output(struct side *side, long size)
{
	side->output_size = size > 0 ? (size_t)size : 0;
	return size;
}

static long run_open(struct side *side, const struct call *call)
{
	static const int flags[] = {
		O_RDWR,
		O_RDWR | O_CREAT,
		O_RDWR | O_CREAT,
		O_RDWR | O_CREAT | O_EXCL,
		O_RDWR | O_CREAT | O_TRUNC,
		O_RDWR | O_CREAT | O_APPEND,
		O_RDWR | O_CREAT | O_SYNC,
		O_RDWR | O_NOFOLLOW,
		O_WRONLY | O_TRUNC,
		O_RDONLY,
		O_RDONLY | O_DIRECTORY,
	};
	struct stat status;

	int fd = open(call->path, PICK(flags, call->choice) | O_NONBLOCK, call->mode);
	if (fd < 0)
		return -1;
	MUST(fstat(fd, &status));
	describe_stat(side, &status);
	if (!S_ISREG(status.st_mode))
		return close(fd);

	int old = side->files[call->slot];
	side->files[call->slot] = fd;
	return old < 0 ? 0 : close(old);
}

static long run_read(struct side *side, const struct call *call)
{
	return keep_output(
		side, pread(side->files[call->slot], side->output, call->length, call->offset));
}

static long run_write(struct side *side, const struct call *call)
{
	return pwrite(side->files[call->slot], call->data, call->length, call->offset);
}

static long run_mapped_write(struct side *side, const struct call *call)
{
	int fd = side->files[call->slot];
	struct stat status;

	if (fstat(fd, &status))
		return -1;
	size_t size = (size_t)status.st_size;
	char *map = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0);
	if (map == MAP_FAILED)
		return -1;

	size_t start = (size_t)call->offset % size;
	memcpy(map + start, call->data, call->length < size - start ? call->length : size - start);
	/* POSIX leaves the moment of the new mtime open until an msync. */
	MUST(msync(map, size, MS_SYNC));
	return munmap(map, size);
}

static long run_copy_range(struct side *side, const struct call *call)
{
	off_t from = call->offset, to = call->other_offset;
	long total = 0, copied;

	/* Each filesystem may stop short where it likes. */
	do {
		copied = copy_file_range(side->files[call->slot], &from,
					 side->files[call->other_slot], &to,
					 call->length - (size_t)total, 0);
		total += copied;
	} while (copied > 0 && (size_t)total < call->length);
	return copied < 0 ? -1 : total;
}

static long run_fallocate(struct side *side, const struct call *call)
{
	static const int modes[] = {
		0,
		FALLOC_FL_KEEP_SIZE,
		FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE,
		FALLOC_FL_ZERO_RANGE,
		FALLOC_FL_ZERO_RANGE | FALLOC_FL_KEEP_SIZE,
	};
	int fd = side->files[call->slot];

	if (fallocate(fd, PICK(modes, call->choice), call->offset, (off_t)call->length))
		return -1;
	/* Linux filesystems disagree on whether a call that changes no byte sets the mtime. */
	return futimens(fd, NULL);
}

static long run_ftruncate(struct side *side, const struct call *call)
{
	return ftruncate(side->files[call->slot], call->offset);
}

static long run_fsync(struct side *side, const struct call *call)
{
	return (call->choice % 2 ? fsync : fdatasync)(side->files[call->slot]);
}

/* Makes later reads come from the filesystem and not from the kernel's cache. */
static long run_drop_pages(struct side *side, const struct call *call)
{
	return posix_fadvise(side->files[call->slot], 0, 0, POSIX_FADV_DONTNEED);
}

static long run_fstat(struct side *side, const struct call *call)
{
	struct stat status;

	if (fstat(side->files[call->slot], &status))
		return -1;
	describe_stat(side, &status);
	return 0;
}

static long run_inspect(struct side *side, const struct call *call)
{
	return describe_file(side, call->path);
}

static long run_getxattr(struct side *side, const struct call *call)
{
	return keep_output(side, lgetxattr(call->path, PICK(xattr_names, call->choice),
					   side->output, call->length + 1));
}

/* The rest need only the current directory. */
#define UNUSED __attribute__((unused))

static long run_mkdir(struct side *side UNUSED, const struct call *call)
{
	return mkdir(call->path, call->mode);
}

static long run_mknod(struct side *side UNUSED, const struct call *call)
{
	static const mode_t types[] = {S_IFREG, S_IFIFO, S_IFSOCK, S_IFCHR, S_IFBLK};

	/* No driver has a major number this high. */
	return mknod(call->path, PICK(types, call->choice) | call->mode,
		     makedev(4000, call->length));
}

static long run_symlink(struct side *side UNUSED, const struct call *call)
{
	return symlink(call->name, call->path);
}

static long run_link(struct side *side UNUSED, const struct call *call)
{
	return link(call->path, call->new_path);
}

static long run_unlink(struct side *side UNUSED, const struct call *call)
{
	return unlink(call->path);
}

static long run_rmdir(struct side *side UNUSED, const struct call *call)
{
	return rmdir(call->path);
}

static long run_rename(struct side *side UNUSED, const struct call *call)
{
	static const unsigned flags[] = {
		0, 0, 0, RENAME_NOREPLACE, RENAME_EXCHANGE, RENAME_WHITEOUT};
	unsigned flag = PICK(flags, call->choice);
	struct stat target;

	/* ext4 moves the old parent's mtime even when a whiteout rename fails with ENOTEMPTY. */
	if (flag == RENAME_WHITEOUT && !lstat(call->new_path, &target) && S_ISDIR(target.st_mode))
		flag = 0;
	return renameat2(AT_FDCWD, call->path, AT_FDCWD, call->new_path, flag);
}

static long run_chmod(struct side *side UNUSED, const struct call *call)
{
	return chmod(call->path, call->mode);
}

static long run_chown(struct side *side UNUSED, const struct call *call)
{
	return lchown(call->path, call->choice % 3 == 1 ? (uid_t)-1 : call->owner,
		      call->choice % 3 == 2 ? (gid_t)-1 : call->owner);
}

static long run_set_times(struct side *side UNUSED, const struct call *call)
{
	static const time_t eras[] = {-2000000000, -1, 1000000000, 5000000000};
	const struct timespec when = {PICK(eras, call->choice), call->choice % 1000000000};
	const struct timespec times[] = {when, when};

	return utimensat(AT_FDCWD, call->path, times, AT_SYMLINK_NOFOLLOW);
}

static long run_setxattr(struct side *side UNUSED, const struct call *call)
{
	static const int flags[] = {0, 0, XATTR_CREATE, XATTR_REPLACE};

	return lsetxattr(call->path, PICK(xattr_names, call->choice), call->data, call->length,
			 PICK(flags, call->choice >> 8));
}

static long run_removexattr(struct side *side UNUSED, const struct call *call)
{
	return lremovexattr(call->path, PICK(xattr_names, call->choice));
}

static long run_set_acl(struct side *side UNUSED, const struct call *call)
{
	const char *name =
		call->choice & 1 ? "system.posix_acl_access" : "system.posix_acl_default";
	const uint32_t nobody = (uint32_t)ACL_UNDEFINED_ID;
	const bool extended = call->choice & 6;
	const struct posix_acl_xattr_entry wanted[] = {
		{ACL_USER_OBJ, call->mode >> 6 & 7, nobody},
		{ACL_USER, call->choice >> 8 & 7, call->owner},
		{ACL_GROUP_OBJ, call->mode >> 3 & 7, nobody},
		{ACL_MASK, call->choice >> 11 & 7, nobody},
		{ACL_OTHER, call->mode & 7, nobody},
	};
	struct {
		struct posix_acl_xattr_header header;
		struct posix_acl_xattr_entry entries[COUNT_OF(wanted)];
	} acl = {.header = {htole32(POSIX_ACL_XATTR_VERSION)}};
	size_t count = 0;

	if (call->choice % 7 == 0)
		return removexattr(call->path, name);
	for (size_t i = 0; i < COUNT_OF(wanted); i++)
		if (extended || (wanted[i].e_tag != ACL_USER && wanted[i].e_tag != ACL_MASK))
			acl.entries[count++] = (struct posix_acl_xattr_entry){
				htole16(wanted[i].e_tag), htole16(wanted[i].e_perm),
				htole32(wanted[i].e_id)};
	return setxattr(call->path, name, &acl, sizeof(acl.header) + count * sizeof(wanted[0]), 0);
}

const struct operation operations[] = {
	{"open", 12, 60, run_open},
	{"read", 8, 90, run_read},
	{"write", 12, 90, run_write},
	{"mapped write", 2, 90, run_mapped_write},
	{"copy_file_range", 3, 90, run_copy_range},
	{"fallocate", 5, 90, run_fallocate},
	{"ftruncate", 4, 90, run_ftruncate},
	{"fsync", 1, 90, run_fsync},
	{"drop pages", 4, 90, run_drop_pages},
	{"fstat", 4, 90, run_fstat},
	{"inspect", 10, 90, run_inspect},
	{"mkdir", 6, 20, run_mkdir},
	{"mknod", 1, 20, run_mknod},
	{"symlink", 1, 20, run_symlink},
	{"link", 3, 90, run_link},
	{"unlink", 11, 90, run_unlink},
	{"rmdir", 8, 90, run_rmdir},
	{"rename", 8, 90, run_rename},
	{"chmod", 3, 90, run_chmod},
	{"chown", 3, 90, run_chown},
	{"set times", 5, 90, run_set_times},
	{"setxattr", 9, 90, run_setxattr},
	{"getxattr", 4, 90, run_getxattr},
	{"removexattr", 4, 90, run_removexattr},
	{"set ACL", 3, 90, run_set_acl},
	{NULL, 0, 0, NULL},
};
