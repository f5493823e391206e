/* Making do with the backup superblock, which a crash can leave one commit behind. */
#pragma once

#include "fs/store/device.h"
#include "fs/store/super.h"

/*
 * If the commit after `backup` has begun to go home, takes on its number, its journal slot and its
 * groups, so that replay completes it. The root and the counts stay the old ones, for a repair to
 * put right. Failures are reported.
 */
int backup_catch_up(struct device *device, const struct reporter *reporter, struct super *backup);
