/* Requests for extended attributes, with the two checks of the caller that the kernel omits. */
#include "fs/fuse/mount.h"

#include <errno.h>
#include <linux/limits.h>
#include <stdlib.h>
#include <sys/param.h>
#include <sys/xattr.h>

#define ACCESS_ACL "system.posix_acl_access"
#define TRUSTED_PREFIX "trusted."

/* A request tells nothing of capabilities, so root stands in for those who have them. */
static bool is_privileged(fuse_req_t request)
{
	return fuse_req_ctx(request)->uid == 0;
}

/* A `size` of 0 asked for the length alone. */
static void reply_value(fuse_req_t request, const void *value, ssize_t length, size_t size)
{
	if (length < 0)
		reply_result(request, length);
	else if (!size)
		fuse_reply_xattr(request, (size_t)length);
	else if ((size_t)length > size)
		reply_result(request, -ERANGE);
	else
		fuse_reply_buf(request, value, (size_t)length);
}

static void on_getxattr(fuse_req_t request, fuse_ino_t ino, const char *name, size_t size)
{
	char value[XATTR_SIZE_MAX];

	reply_value(request, value,
		    fs_getxattr(fs_of(request), ino, name, value, MIN(size, sizeof(value))), size);
}

static size_t hide_trusted(char *names, size_t size)
{
	size_t kept = 0;

	for (size_t at = 0, length; at < size; at += length) {
		length = strlen(names + at) + 1;
		if (strncmp(names + at, TRUSTED_PREFIX, strlen(TRUSTED_PREFIX)) != 0) {
			memmove(names + kept, names + at, length);
			kept += length;
		}
	}
	return kept;
}

static void on_listxattr(fuse_req_t request, fuse_ino_t ino, size_t size)
{
	char names[XATTR_LIST_MAX];
	ssize_t length = fs_listxattr(fs_of(request), ino, names, sizeof(names));

	if (length == -ERANGE)
		length = -E2BIG;
	if (length > 0 && !is_privileged(request))
		length = (ssize_t)hide_trusted(names, (size_t)length);
	reply_value(request, names, length, size);
}

/* False if the caller's groups cannot be read. */
static bool is_in_group(fuse_req_t request, gid_t gid)
{
	if (fuse_req_ctx(request)->gid == gid)
		return true;

	gid_t *groups = malloc(NGROUPS_MAX * sizeof(*groups));
	int count = groups ? fuse_req_getgroups(request, NGROUPS_MAX, groups) : 0;
	bool found = false;

	for (int i = 0; i < MIN(count, NGROUPS_MAX); i++)
		found |= groups[i] == gid;
	free(groups);
	return found;
}

/* As with chmod, whoever sets the ACL of a file from outside its group loses it the setgid bit. */
static bool loses_setgid(fuse_req_t request, uint64_t ino)
{
	struct stat status;

	if (is_privileged(request))
		return false;
	if (fs_getattr(fs_of(request), ino, &status))
		return true;
	return status.st_mode & S_ISGID &&
	       !is_in_group(request, attr_entry(mount_of(request), &status).attr.st_gid);
}

static void on_setxattr(fuse_req_t request, fuse_ino_t ino, const char *name, const char *value,
			size_t size, int flags)
{
	flags &= XATTR_CREATE | XATTR_REPLACE;
	if (strcmp(name, ACCESS_ACL) == 0 && loses_setgid(request, ino))
		flags |= FS_XATTR_CLEAR_SETGID;
	reply_result(request, fs_setxattr(fs_of(request), ino, name, value, size, flags));
}

static void on_removexattr(fuse_req_t request, fuse_ino_t ino, const char *name)
{
	reply_result(request, fs_removexattr(fs_of(request), ino, name));
}

void xattr_add_handlers(struct fuse_lowlevel_ops *ops)
{
	ops->getxattr = on_getxattr;
	ops->listxattr = on_listxattr;
	ops->setxattr = on_setxattr;
	ops->removexattr = on_removexattr;
}
