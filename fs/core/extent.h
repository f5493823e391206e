/* The map from the blocks of a file to the blocks of the image. */
#pragma once

#include "fs/core/inode.h"

enum extent_state {
	EXTENT_HOLE,
	EXTENT_UNWRITTEN, /* reserved, and reads as zeros */
	EXTENT_WRITTEN,
};

struct extent {
	uint64_t offset; /* in the file, in blocks */
	uint64_t length;
	uint64_t start; /* in the image; for a hole, the best place to fill it from, or 0 */
	enum extent_state state;
};

static inline uint64_t extent_end(const struct extent *extent)
{
	return extent->offset + extent->length;
}

/* The number of blocks in the largest file. */
static inline uint64_t extent_limit(const struct fs *fs)
{
	return INT64_MAX / fs->block_size + 1;
}

/* Decodes an ITEM_EXTENT. One that points outside the groups in use is damage. */
int extent_decode(struct fs *fs, const struct item *item, struct extent *extent);

/* Describes the file from `block` to the end of the extent or hole that it lies in. */
int extent_map(struct fs *fs, uint64_t ino, uint64_t block, struct extent *extent);
/* The file's last extent, or -ENOENT. */
int extent_last(struct fs *fs, uint64_t ino, struct extent *extent);

/*
 * These four take the start of what extent_map() gave, shortened as the caller likes. They keep
 * inode->blocks right, and leave it to the caller to write the inode.
 */

/* Allocates blocks for a hole, and shortens `extent` to what it got. */
int extent_fill(struct fs *fs, struct inode *inode, struct extent *extent, enum extent_state state);
int extent_mark_written(struct fs *fs, struct inode *inode, struct extent *extent);
int extent_free(struct fs *fs, struct inode *inode, const struct extent *extent);
/* For repair: maps the blocks from `start` on in their place, or with 0 a hole. Frees nothing. */
int extent_remap(struct fs *fs, struct inode *inode, const struct extent *extent, uint64_t start);
