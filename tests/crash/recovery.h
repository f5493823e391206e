/* The verdict on a device that a crash left. Any line that triefs reports is a complaint. */
#pragma once

#include "tests/crash/trial.h"

/*
 * The image passes a full fsck, and opens for writing with no orphan left. It takes a new file,
 * still holds the trees that inspect_trees() wants, closes, and passes fsck again.
 */
bool recovers(struct device *device, const struct trial *trial, size_t position,
	      struct complaint *complaint);
/* It opens read-only, replaying in memory, and holds those trees. */
bool recovers_read_only(struct device *device, const struct trial *trial, size_t position,
			struct complaint *complaint);
