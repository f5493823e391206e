/*
 * An image under construction. It has no superblock until it is complete, so a failure or a crash
 * leaves nothing that passes for a filesystem. For the same reason there is nothing to recover:
 * the journal is never written, and one flush at the end stands for all the others.
 */
#pragma once

#include "fs/store/super.h"

struct draft {
	struct device device; /* what the filesystem is made on; it needs no closing */
	struct device *image;
	uint64_t backup_offset;
	uint64_t sent; /* the disk has been put to work on the bytes before this */
	struct disk_super primary;
	struct disk_super backup;
};

/* `image` stays the caller's. `backup_offset` is where the backup superblock belongs. */
void draft_start(struct draft *draft, struct device *image, uint64_t backup_offset);
/* Makes a closed filesystem durable, and then writes its superblocks. */
int draft_publish(struct draft *draft);
