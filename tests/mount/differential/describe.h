/* Text for what two correct filesystems must agree on. Each function appends to side->output. */
#pragma once

#include "tests/mount/differential/call.h"

void describe_stat(struct side *side, const struct stat *status);

/* These return 0, or -1 with errno set. None follows a symbolic link at the end of the path. */
int describe_xattrs(struct side *side, const char *path);
int describe_entries(struct side *side, const char *path);
int describe_file(struct side *side, const char *path);
