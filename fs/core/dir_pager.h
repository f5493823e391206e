/* Keeps the pages of one directory's index in metadata blocks that the directory owns. */
#pragma once

#include "fs/core/volume.h"

extern const struct block_type index_block_types[INDEX_PAGE_TYPES];

struct dir_pager {
	struct index_pager pager;
	struct fs *fs;
	uint64_t ino;
};

void dir_pager_init(struct dir_pager *pager, struct fs *fs, uint64_t ino);
