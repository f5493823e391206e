/*
 * The store: checksummed metadata blocks and raw data blocks on a device, changed in transactions.
 *
 * There is always one running transaction, and every change joins it. journal.h commits it.
 * The store takes no locks. Calls must not overlap, except for those that say they may.
 *
 * Functions return 0 or a negative errno. -EUCLEAN is damage; it and every failure of the device
 * are reported. Once a write or flush has failed, the store never writes again.
 */
#pragma once

#include <stdatomic.h>
#include <stdbool.h>
#include <stdint.h>

#include "fs/store/allocator.h"
#include "fs/store/cache.h"
#include "fs/store/device.h"
#include "fs/store/journal.h"
#include "fs/store/super.h"

struct store_options {
	size_t cache_size; /* in bytes, commits in progress included */
	bool read_only;
	bool keep_freed; /* never discard on the device */
	bool salvage;    /* for fsck: use the backup superblock, and what is sound of the journal */
	struct reporter reporter;
};

struct store {
	struct device *device;
	struct store_options options;
	struct super super; /* as the running transaction has it; `sequence` is the last frozen */
	struct super_faults super_faults;
	uint64_t seed;

	struct cache cache;
	struct allocator allocator;
	struct journal journal;

	size_t change_limit; /* the blocks that a transaction may keep in memory */
	uint64_t next_metadata;
	uint64_t changes; /* grows with every change, so that a caller can tell if it made one */
	uint64_t frozen_changes;
	atomic_int write_error;
};

/* Opens the image and replays its journal. The device stays the caller's. Failures are reported. */
int store_open(struct store *store, struct device *device, const struct store_options *options);
/* The same from a given superblock. A newly planned one reaches the device at the first commit. */
int store_create(struct store *store, struct device *device, const struct store_options *options,
		 const struct super *super);
/* Frees the store's memory. What was not committed is lost. */
void store_destroy(struct store *store);

/*
 * Gives up the running transaction, and shows the last durable commit read-only from now on.
 * No commit may be under way. If this fails, the store is only fit for store_destroy().
 */
int store_roll_back(struct store *store);

/*
 * Metadata. A payload stays at its address in memory until store_release(). `address` may come
 * from damaged storage: a block that is not what the caller names is damage.
 */
int store_read(struct store *store, uint64_t address, const struct block_type *type, uint64_t owner,
	       const void **payload);
/* As store_read(), for a payload that the caller is about to change. */
int store_write(struct store *store, uint64_t address, const struct block_type *type,
		uint64_t owner, void **payload);
/* As store_write(), but zeroes the payload in place of reading it. */
int store_overwrite(struct store *store, uint64_t address, const struct block_type *type,
		    uint64_t owner, void **payload);
/* Allocates a block with a zeroed payload. */
int store_new_block(struct store *store, const struct block_type *type, uint64_t owner,
		    uint64_t *address, void **payload);
int store_free_block(struct store *store, uint64_t address);
/* Ends all payload pointers, and shrinks the cache to its limit. */
void store_release(struct store *store);
/* Ends the pointers to one block, and evicts it if it is unchanged. */
void store_evict(struct store *store, uint64_t address);

/* Notes a change that touched no block: to `super`, or to file data in place. */
static inline void store_touch(struct store *store)
{
	store->changes++;
}

static inline bool store_has_changes(const struct store *store)
{
	return store->changes != store->frozen_changes ||
	       store->super.flags != store->journal.frozen.flags;
}

enum store_load {
	STORE_LIGHT,
	STORE_HEAVY, /* a commit should start */
	STORE_FULL,  /* one more operation might not fit the journal or the cache */
};

enum store_load store_load(const struct store *store);

/*
 * Reports damage in a block, flags it in the superblock and returns -EUCLEAN. `inode` is the
 * inode concerned, or 0.
 */
int store_damaged(struct store *store, uint64_t block, uint64_t inode, const char *reason);

/* Reads a block as the last commit has it, unchecked and past the cache. */
int store_read_raw(struct store *store, uint64_t address, void *block);

/* The device, by byte offset. These may overlap any call but store_open() and store_destroy(). */
int store_read_bytes(struct store *store, uint64_t offset, void *buffer, size_t size);
int store_write_bytes(struct store *store, uint64_t offset, const struct iovec *parts, int count);
int store_flush(struct store *store);
void store_discard(struct store *store, struct run run);
