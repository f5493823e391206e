/* What the sender of a request may do, in the few cases that the kernel leaves to the daemon. */
#pragma once

#include "fs/fuse/mount.h"

/* A request tells nothing of capabilities, so root stands in for those who have them. */
bool caller_is_privileged(fuse_req_t request);
/*
 * Gives the mode of `ino` if it is setgid, and the caller is neither privileged nor known to be in
 * its group. Otherwise gives 0.
 */
mode_t caller_loses_setgid(fuse_req_t request, uint64_t ino);
