/* Requests for extended attributes, ACLs among them. */
#include "fs/fuse/mount.h"

#include <errno.h>
#include <linux/limits.h>
#include <sys/param.h>
#include <sys/xattr.h>

#include "fs/core/acl.h"
#include "fs/fuse/caller.h"

#define TRUSTED_PREFIX "trusted."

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
	if (length > 0 && !caller_is_privileged(request))
		length = (ssize_t)hide_trusted(names, (size_t)length);
	reply_value(request, names, length, size);
}

/* As with chmod, whoever sets the ACL of a file from outside its group loses it the setgid bit. */
static int add_setgid_flag(fuse_req_t request, uint64_t ino, int *flags)
{
	struct stat status;

	int err = fs_getattr(fs_of(request), ino, &status);
	if (!err && status.st_mode & S_ISGID && caller_is_outsider(request, &status))
		*flags |= FS_XATTR_CLEAR_SETGID;
	return err;
}

static void on_setxattr(fuse_req_t request, fuse_ino_t ino, const char *name, const char *value,
			size_t size, int flags)
{
	flags &= XATTR_CREATE | XATTR_REPLACE;

	int err = strcmp(name, ACL_ACCESS_NAME) == 0 ? add_setgid_flag(request, ino, &flags) : 0;
	if (!err)
		err = fs_setxattr(fs_of(request), ino, name, value, size, flags);
	reply_result(request, err);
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
