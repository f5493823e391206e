#include "fs/core/file.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

static struct key inline_key(const struct inode *inode)
{
	return key_of(inode->ino, ITEM_INLINE, 0);
}

int file_open(struct fs *fs, uint64_t ino, struct inode *inode)
{
	int err = inode_read(fs, ino, inode);

	if (err || S_ISREG(inode->mode))
		return err;
	return S_ISDIR(inode->mode) ? -EISDIR : -EINVAL;
}

int file_read_inline(struct fs *fs, const struct inode *inode, void *buffer, size_t size,
		     uint64_t offset)
{
	size_t stored = offset < inode->inline_size ? MIN(size, inode->inline_size - offset) : 0;
	struct item item;

	memset((char *)buffer + stored, 0, size - stored);
	if (!stored)
		return 0;

	int err = tree_get(&fs->tree, inline_key(inode), &item);
	if (err == -ENOENT || (!err && item.size != inode->inline_size))
		return tree_damaged(&fs->tree, inline_key(inode), "its inline data is missing");
	if (!err)
		memcpy(buffer, (const char *)item.value + offset, stored);
	return err;
}

/* Gives the file's first block, with its inline data and zeros. The caller frees it. */
static int copy_inline(struct fs *fs, const struct inode *inode, char **block)
{
	*block = malloc(fs->block_size);
	return *block ? file_read_inline(fs, inode, *block, fs->block_size, 0) : -ENOMEM;
}

static int store_inline(struct fs *fs, struct inode *inode, const void *bytes, size_t size)
{
	inode->inline_size = size;
	return size ? tree_put(&fs->tree, inline_key(inode), bytes, size)
		    : tree_remove_range(&fs->tree, inline_key(inode), inline_key(inode));
}

int file_write_inline(struct fs *fs, struct inode *inode, const void *buffer, size_t size,
		      uint64_t offset)
{
	char *block;

	if (buffer && offset == 0 && size >= inode->inline_size)
		return store_inline(fs, inode, buffer, size);

	int err = copy_inline(fs, inode, &block);
	if (!err) {
		memcpy(block + offset, buffer ? buffer : fs->zeros, size);
		err = store_inline(fs, inode, block, MAX(inode->inline_size, offset + size));
	}
	free(block);
	return err;
}

static int write_in_place(struct fs *fs, uint64_t offset, void *bytes, size_t size)
{
	return store_write_bytes(&fs->store, offset, &(struct iovec){bytes, size}, 1);
}

int file_move_out(struct fs *fs, struct inode *inode)
{
	struct extent first = {.length = 1};
	char *block;

	if (!inode->inline_size)
		return 0;

	int err = copy_inline(fs, inode, &block);
	if (!err)
		err = extent_fill(fs, inode, &first, EXTENT_WRITTEN);
	if (!err)
		err = write_in_place(fs, first.start * fs->block_size, block, fs->block_size);
	if (!err)
		err = store_inline(fs, inode, NULL, 0);
	free(block);
	return err;
}

int file_zero_in_block(struct fs *fs, const struct inode *inode, uint64_t start, uint64_t end)
{
	uint64_t skipped = start % fs->block_size;
	struct extent extent;

	if (start >= end)
		return 0;

	int err = extent_map(fs, inode->ino, start / fs->block_size, &extent);
	if (err || extent.state != EXTENT_WRITTEN)
		return err;
	return write_in_place(fs, extent.start * fs->block_size + skipped, fs->zeros,
			      MIN(end - start, fs->block_size - skipped));
}

int file_extend(struct fs *fs, struct inode *inode, uint64_t size)
{
	int err =
		inode->size % fs->block_size ? file_zero_in_block(fs, inode, inode->size, size) : 0;

	inode->size = MAX(inode->size, size);
	return err;
}

int file_cut(struct fs *fs, struct inode *inode, uint64_t size)
{
	char *block;

	inode->size = size;
	if (size >= inode->inline_size)
		return 0;

	int err = copy_inline(fs, inode, &block);
	if (!err)
		err = store_inline(fs, inode, block, size);
	free(block);
	return err;
}
