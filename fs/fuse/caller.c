#include "fs/fuse/caller.h"

#include <limits.h>
#include <stdlib.h>
#include <sys/param.h>

bool caller_is_privileged(fuse_req_t request)
{
	return fuse_req_ctx(request)->uid == 0;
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

mode_t caller_loses_setgid(fuse_req_t request, uint64_t ino)
{
	struct stat status;

	/* If the inode cannot be read, the change that follows fails too. */
	if (caller_is_privileged(request) || fs_getattr(fs_of(request), ino, &status) ||
	    !(status.st_mode & S_ISGID))
		return 0;

	gid_t shown = attr_entry(mount_of(request), &status).attr.st_gid;

	return is_in_group(request, shown) ? 0 : status.st_mode;
}
