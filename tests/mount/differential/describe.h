/* Text for what two correct filesystems must agree on. Each function appends to side->output. */
#pragma once

#include "tests/mount/differential/call.h"

void describe_stat(struct side *side, const struct stat *status);

/* Returns 0, or -1 with errno set. Does not follow a symbolic link at the end of the path. */
int describe_file(struct side *side, const char *path);
