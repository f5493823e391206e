#include "fs/core/extent.h"

#include <errno.h>
#include <sys/param.h>

/* A growing file that meets another's blocks moves on, and claims up to this much headroom. */
enum {
	HEADROOM_BYTES_MAX = 8 << 20
};

static struct key extent_key(uint64_t ino, uint64_t block)
{
	return key_of(ino, ITEM_EXTENT, block);
}

int extent_decode(struct fs *fs, const struct item *item, struct extent *extent)
{
	const struct disk_extent *disk = item->value;

	*extent = (struct extent){
		.offset = key_offset(item->key),
		.length = le32toh(disk->length),
		.start = le64toh(disk->start),
		.state = disk->flags ? EXTENT_UNWRITTEN : EXTENT_WRITTEN,
	};
	if (!super_run_is_valid(&fs->store.super, (struct run){extent->start, extent->length}) ||
	    extent_end(extent) > extent_limit(fs))
		return store_damaged(&fs->store, item->block, item->key.ino,
				     "an extent out of range");
	return 0;
}

static int put(struct fs *fs, uint64_t ino, const struct extent *extent)
{
	struct disk_extent disk = {
		.start = htole64(extent->start),
		.length = htole32((uint32_t)extent->length),
		.flags = htole32(extent->state == EXTENT_UNWRITTEN ? DISK_EXTENT_UNWRITTEN : 0),
	};

	return tree_put(&fs->tree, extent_key(ino, extent->offset), &disk, sizeof(disk));
}

/* The last extent that starts at or before `block`, or -ENOENT. */
static int find_at_or_before(struct fs *fs, uint64_t ino, uint64_t block, struct extent *extent)
{
	struct item item;

	int err = tree_last(&fs->tree, extent_key(ino, 0), extent_key(ino, block), &item);
	return err ? err : extent_decode(fs, &item, extent);
}

static int find_at_or_after(struct fs *fs, uint64_t ino, uint64_t block, struct extent *extent)
{
	struct item item;

	int err = tree_first(&fs->tree, extent_key(ino, block), extent_key(ino, KEY_OFFSET_MAX),
			     &item);
	return err ? err : extent_decode(fs, &item, extent);
}

int extent_last(struct fs *fs, uint64_t ino, struct extent *extent)
{
	return find_at_or_before(fs, ino, KEY_OFFSET_MAX, extent);
}

static struct extent tail_from(const struct extent *extent, uint64_t block)
{
	return (struct extent){block, extent_end(extent) - block,
			       extent->start + (block - extent->offset), extent->state};
}

int extent_map(struct fs *fs, uint64_t ino, uint64_t block, struct extent *extent)
{
	struct extent near;
	uint64_t goal = 0;

	int err = find_at_or_before(fs, ino, block, &near);
	if (!err && block < extent_end(&near)) {
		*extent = tail_from(&near, block);
		return 0;
	}
	if (!err)
		goal = near.start + (block - near.offset);
	else if (err != -ENOENT)
		return err;

	err = find_at_or_after(fs, ino, block, &near);
	if (err && err != -ENOENT)
		return err;
	*extent = (struct extent){block, (err ? extent_limit(fs) : near.offset) - block, goal,
				  EXTENT_HOLE};
	return 0;
}

/* A bitmap lies between any two groups, so extents that continue each other share one. */
static bool continues(const struct extent *first, const struct extent *second)
{
	return extent_end(first) == second->offset &&
	       first->start + first->length == second->start && first->state == second->state;
}

/* Maps blocks into a hole, as part of the extents on either side where they line up. */
static int attach(struct fs *fs, struct inode *inode, struct extent extent)
{
	struct extent near;

	inode->blocks += extent.length;

	int err = find_at_or_after(fs, inode->ino, extent.offset, &near);
	if (!err && continues(&extent, &near)) {
		extent.length += near.length;
		err = tree_remove(&fs->tree, extent_key(inode->ino, near.offset));
	}
	if (err && err != -ENOENT)
		return err;

	err = find_at_or_before(fs, inode->ino, extent.offset, &near);
	if (!err && continues(&near, &extent)) {
		near.length += extent.length;
		extent = near;
	}
	return err && err != -ENOENT ? err : put(fs, inode->ino, &extent);
}

/* Unmaps part of one extent, and keeps what lies on either side. */
static int detach(struct fs *fs, struct inode *inode, const struct extent *part)
{
	struct extent head;

	if (inode->blocks < part->length)
		return tree_damaged(&fs->tree, key_of(inode->ino, ITEM_INODE, 0),
				    "it maps more blocks than it counts");

	int err = find_at_or_before(fs, inode->ino, part->offset, &head);
	if (err)
		return err;

	struct extent tail = tail_from(&head, extent_end(part));

	inode->blocks -= part->length;
	head.length = part->offset - head.offset;
	err = head.length ? put(fs, inode->ino, &head)
			  : tree_remove(&fs->tree, extent_key(inode->ino, head.offset));
	return !err && tail.length ? put(fs, inode->ino, &tail) : err;
}

int extent_fill(struct fs *fs, struct inode *inode, struct extent *extent, enum extent_state state)
{
	bool appending = extent->offset == inode->blocks;
	struct allocation request = {
		.goal = extent->start,
		.length = extent->length,
		.room = appending ? MIN(inode->blocks, HEADROOM_BYTES_MAX / fs->block_size) : 0,
	};
	struct run run;

	int err = allocator_take(&fs->store, request, &run);
	if (err)
		return err;
	*extent = (struct extent){extent->offset, run.length, run.start, state};
	return attach(fs, inode, *extent);
}

int extent_mark_written(struct fs *fs, struct inode *inode, struct extent *extent)
{
	int err = detach(fs, inode, extent);

	extent->state = EXTENT_WRITTEN;
	return err ? err : attach(fs, inode, *extent);
}

int extent_free(struct fs *fs, struct inode *inode, const struct extent *extent)
{
	int err = detach(fs, inode, extent);

	return err ? err : allocator_give(&fs->store, (struct run){extent->start, extent->length});
}

int extent_remap(struct fs *fs, struct inode *inode, const struct extent *extent, uint64_t start)
{
	int err = detach(fs, inode, extent);

	if (err || !start)
		return err;
	return attach(fs, inode,
		      (struct extent){extent->offset, extent->length, start, extent->state});
}
