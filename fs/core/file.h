/*
 * What the operations on file data share. The caller holds the file's data lock and fs->lock, and
 * writes the inode afterwards.
 *
 * Invariants: a file has inline data or extents, never both. Blocks wholly past its size are
 * unwritten, unless it is an orphan. The bytes past its size in its last block are undefined, and
 * whoever extends the file zeroes them; zeroing them when it shrinks would destroy committed data
 * ahead of the commit.
 */
#pragma once

#include "fs/core/extent.h"

/* As inode_read(), for a regular file. */
int file_open(struct fs *fs, uint64_t ino, struct inode *inode);

/* Copies inline data, with zeros past its end. */
int file_read_inline(struct fs *fs, const struct inode *inode, void *buffer, size_t size,
		     uint64_t offset);
/* Writes inline data, which must end within tree_value_max(). A NULL buffer writes zeros. */
int file_write_inline(struct fs *fs, struct inode *inode, const void *buffer, size_t size,
		      uint64_t offset);
/* Moves inline data, if there is any, to a block. */
int file_move_out(struct fs *fs, struct inode *inode);

/* Zeroes the bytes from `start` to `end`, or to the end of the block of `start`, in place. */
int file_zero_in_block(struct fs *fs, const struct inode *inode, uint64_t start, uint64_t end);
/* Raises the size to at least `size`, with zeros. */
int file_extend(struct fs *fs, struct inode *inode, uint64_t size);
/* Sets the size. orphan_trim() must follow, to free the blocks past it. */
int file_cut(struct fs *fs, struct inode *inode, uint64_t size);
