#include "fs/store/store.h"

#include <errno.h>
#include <inttypes.h>
#include <string.h>
#include <sys/param.h>

#include "fs/store/backup.h"

enum {
	/* This fraction of the cache's memory holds the copy that a commit writes. */
	STAGING_SHARE = 4,
	CHANGE_LIMIT_MIN = 8,
	/* A transaction is heavy when only this fraction of its room is left. */
	HEADROOM_SHARE = 8,
	/* Far more than the nodes and index pages that one operation overwrites. */
	OPERATION_BLOCKS = 512,
	/* The nodes under the largest attribute, which half of the smallest slot cannot hold. */
	OPERATION_BYTES_MIN = 88 << 10,
	/* Metadata is allocated in runs of its own, which a commit writes in few requests. */
	METADATA_ROOM = 256,
};

static int start_memory(struct store *store)
{
	size_t staging = store->options.read_only ? 0 : store->options.cache_size / STAGING_SHARE;
	size_t block_size = store->super.block_size;

	store->change_limit = MAX(staging / block_size, CHANGE_LIMIT_MIN);
	cache_init(&store->cache, block_size, store->options.cache_size - staging);
	if (allocator_init(store))
		return report(&store->options.reporter, -ENOMEM, "out of memory");
	return 0;
}

int store_create(struct store *store, struct device *device, const struct store_options *options,
		 const struct super *super)
{
	*store = (struct store){
		.device = device,
		.options = *options,
		.super = *super,
		.seed = block_seed(super->uuid),
	};

	int err = start_memory(store);
	if (!err)
		err = journal_replay(store);
	if (err)
		store_destroy(store);
	return err;
}

int store_open(struct store *store, struct device *device, const struct store_options *options)
{
	struct super_faults faults;
	struct super super;

	int err = super_load(device, options->salvage, &options->reporter, &super, &faults);
	if (!err && faults.primary)
		err = backup_catch_up(device, &options->reporter, &super);
	if (err)
		return err;

	uint64_t unknown =
		super.features_read_only_compat & ~(uint64_t)FEATURES_READ_ONLY_COMPAT_KNOWN;

	if (unknown && !options->read_only)
		return report(&options->reporter, -EROFS,
			      "it uses features newer than this triefs (0x%" PRIx64
			      "); open it read-only, or upgrade triefs",
			      unknown);

	err = store_create(store, device, options, &super);
	store->super_faults = faults;
	return err;
}

void store_destroy(struct store *store)
{
	cache_destroy(&store->cache);
	allocator_destroy(&store->allocator);
	journal_destroy(&store->journal);
}

int store_roll_back(struct store *store)
{
	struct super *super = &store->super;

	/* If this fails too it is reported, and the damage will be met and flagged again. */
	if (!store->write_error)
		(void)journal_set_flags(store, super->flags & SUPER_DAMAGED);

	/* Only what a transaction can change is restored: other threads may be reading the rest. */
	struct super durable = store->journal.durable;

	super->sequence = durable.sequence;
	super->blocks = durable.blocks;
	super->groups_ready = durable.groups_ready;
	super->free_blocks = durable.free_blocks;
	super->journal_blocks = durable.journal_blocks;
	super->tree_root = durable.tree_root;
	super->next_inode = durable.next_inode;
	super->inodes = durable.inodes;
	store->options.read_only = true;
	store->frozen_changes = store->changes;
	store->write_error = -EROFS;

	store_destroy(store);
	int err = start_memory(store);
	return err ? err : journal_replay(store);
}

int store_damaged(struct store *store, uint64_t block, uint64_t inode, const char *reason)
{
	const struct reporter *reporter = &store->options.reporter;

	/* Not a change: an operation that only met damage has nothing to undo. */
	if (!store->options.salvage)
		store->super.flags |= SUPER_DAMAGED;
	if (!inode)
		return report(reporter, -EUCLEAN, "block %" PRIu64 " is damaged: %s", block,
			      reason);
	return report(reporter, -EUCLEAN, "block %" PRIu64 " of inode %" PRIu64 " is damaged: %s",
		      block, inode, reason);
}

static const char *check_loaded(const struct store *store, struct buffer *buffer)
{
	const char *fault =
		block_verify(buffer->block, store->super.block_size, store->seed, buffer->address);
	struct block_identity identity = block_identify(buffer->block);
	const struct block_type *type = buffer->type;

	if (fault)
		return fault;
	if (identity.magic != type->magic)
		return "it is of another type";
	if (identity.owner != buffer->owner)
		return "it has another owner";
	if (!type->check)
		return NULL;
	return type->check(block_payload(buffer->block), super_payload_size(&store->super));
}

static bool may_hold(const struct super *super, uint64_t address, const struct block_type *type)
{
	/* The allocator works out the addresses of bitmaps. It never reads them from the image. */
	return type == &bitmap_block_type || super_run_is_valid(super, (struct run){address, 1});
}

static int add_buffer(struct store *store, uint64_t address, const struct block_type *type,
		      uint64_t owner, struct buffer **buffer)
{
	if (!may_hold(&store->super, address, type)) {
		store_damaged(store, address, owner, "it is outside the groups in use");
		return -EUCLEAN;
	}

	*buffer = cache_add(&store->cache, address);
	if (!*buffer)
		return -ENOMEM;
	(*buffer)->type = type;
	(*buffer)->owner = owner;
	return 0;
}

static int load(struct store *store, uint64_t address, const struct block_type *type,
		uint64_t owner, struct buffer **buffer)
{
	int err = add_buffer(store, address, type, owner, buffer);
	if (err)
		return err;

	err = store_read_raw(store, address, (*buffer)->block);
	const char *fault = err ? NULL : check_loaded(store, *buffer);

	if (fault)
		err = store_damaged(store, address, owner, fault);
	if (err)
		cache_set_state(&store->cache, *buffer, BUFFER_SPARE);
	return err;
}

static int get_buffer(struct store *store, uint64_t address, const struct block_type *type,
		      uint64_t owner, struct buffer **buffer)
{
	*buffer = cache_find(&store->cache, address);
	if (!*buffer)
		return load(store, address, type, owner, buffer);
	if ((*buffer)->type != type || (*buffer)->owner != owner)
		return store_damaged(store, address, owner, "it is in use as something else");
	return 0;
}

int store_read(struct store *store, uint64_t address, const struct block_type *type, uint64_t owner,
	       const void **payload)
{
	struct buffer *buffer;

	int err = get_buffer(store, address, type, owner, &buffer);
	if (!err)
		*payload = block_payload(buffer->block);
	return err;
}

static int join_transaction(struct store *store, struct buffer *buffer)
{
	struct cache *cache = &store->cache;

	if (store->options.read_only)
		return -EROFS;

	store_touch(store);
	if (buffer->state == BUFFER_FRESH || buffer->state == BUFFER_LOGGED)
		return 0;
	if (allocator_is_fresh(store, buffer->address)) {
		cache_set_state(cache, buffer, BUFFER_FRESH);
		return 0;
	}
	if (cache->lists[BUFFER_LOGGED].count >= super_journal_slot(&store->super, 0).length)
		return report(&store->options.reporter, -ENOBUFS,
			      "one operation changes more blocks than the journal holds");
	cache_set_state(cache, buffer, BUFFER_LOGGED);
	return 0;
}

int store_write(struct store *store, uint64_t address, const struct block_type *type,
		uint64_t owner, void **payload)
{
	struct buffer *buffer;

	int err = get_buffer(store, address, type, owner, &buffer);
	if (!err)
		err = join_transaction(store, buffer);
	if (!err)
		*payload = block_payload(buffer->block);
	return err;
}

static void drop(struct store *store, uint64_t address)
{
	struct buffer *buffer = cache_find(&store->cache, address);

	if (buffer)
		cache_set_state(&store->cache, buffer, BUFFER_DROPPED);
}

int store_overwrite(struct store *store, uint64_t address, const struct block_type *type,
		    uint64_t owner, void **payload)
{
	struct buffer *buffer;

	drop(store, address);
	int err = add_buffer(store, address, type, owner, &buffer);
	if (err)
		return err;

	err = join_transaction(store, buffer);
	if (err) {
		drop(store, address);
		return err;
	}
	memset(buffer->block, 0, store->super.block_size);
	*payload = block_payload(buffer->block);
	return 0;
}

int store_new_block(struct store *store, const struct block_type *type, uint64_t owner,
		    uint64_t *address, void **payload)
{
	struct allocation request = {store->next_metadata, 1, METADATA_ROOM};
	struct run run;

	int err = allocator_take(store, request, &run);
	if (err)
		return err;

	/* In a salvage the cache may hold a block that was looked at and then left behind. */
	if (!store->options.salvage && cache_find(&store->cache, run.start))
		return store_damaged(store, run.start, 0,
				     "it is in use, and its bitmap calls it free");

	store->next_metadata = run_end(run);
	*address = run.start;
	return store_overwrite(store, run.start, type, owner, payload);
}

int store_free_block(struct store *store, uint64_t address)
{
	int err = allocator_give(store, (struct run){address, 1});

	if (!err)
		drop(store, address);
	return err;
}

void store_release(struct store *store)
{
	/* A spill that fails leaves write_error set, which stops the commit. */
	if (!cache_trim(&store->cache) && journal_spill(store) == 0)
		cache_trim(&store->cache);
}

void store_evict(struct store *store, uint64_t address)
{
	struct buffer *buffer = cache_find(&store->cache, address);

	if (buffer && buffer->state == BUFFER_CLEAN)
		cache_set_state(&store->cache, buffer, BUFFER_SPARE);
}

enum store_load store_load(const struct store *store)
{
	const struct buffer_list *lists = store->cache.lists;
	size_t logged = lists[BUFFER_LOGGED].count;
	/* The allocator keeps two bitmaps for each group that the transaction touched. */
	size_t in_memory = logged + lists[BUFFER_FRESH].count + 2 * store->allocator.running.count;
	size_t slot = super_journal_slot(&store->super, 0).length;
	/* The operation that crosses the limit must still fit, and it may touch every bitmap. */
	size_t margin = MIN(slot / 2, OPERATION_BLOCKS + store->super.groups_ready);
	size_t log_limit = slot - MAX(margin, OPERATION_BYTES_MIN / store->super.block_size);

	if (logged >= log_limit || in_memory >= store->change_limit)
		return STORE_FULL;
	/* The later a commit starts, the more changes share each block that it writes. */
	if (logged >= log_limit - log_limit / HEADROOM_SHARE ||
	    in_memory >= store->change_limit - store->change_limit / HEADROOM_SHARE)
		return STORE_HEAVY;
	return STORE_LIGHT;
}

int store_read_raw(struct store *store, uint64_t address, void *block)
{
	size_t size = store->super.block_size;

	return store_read_bytes(store, journal_locate(&store->journal, address) * size, block,
				size);
}

int store_read_bytes(struct store *store, uint64_t offset, void *buffer, size_t size)
{
	int err = device_read(store->device, offset, buffer, size);

	/* Callers give meanings to other numbers, such as ENOENT and ENOSPC. */
	if (err)
		return report(&store->options.reporter, -EIO, "cannot read block %" PRIu64 ": %s",
			      offset / store->super.block_size, strerror(-err));
	return 0;
}

int store_write_bytes(struct store *store, uint64_t offset, const struct iovec *parts, int count)
{
	int err = store->write_error;

	if (err || (count == 1 && !parts->iov_len))
		return err;

	err = store->device->ops->write(store->device, offset, parts, count);
	if (!err)
		return 0;
	store->write_error = err;
	return report(&store->options.reporter, err, "cannot write block %" PRIu64 ": %s",
		      offset / store->super.block_size, strerror(-err));
}

int store_flush(struct store *store)
{
	int err = store->write_error;

	if (err)
		return err;

	/* The host may have dropped the pages that failed, so a retry proves nothing. */
	err = device_flush(store->device);
	if (!err)
		return 0;
	store->write_error = err;
	return report(&store->options.reporter, err, "cannot flush: %s", strerror(-err));
}

void store_discard(struct store *store, struct run run)
{
	struct device *device = store->device;
	uint64_t size = store->super.block_size;

	if (device->ops->discard && !store->options.keep_freed && !store->write_error)
		device->ops->discard(device, run.start * size, run.length * size);
}
