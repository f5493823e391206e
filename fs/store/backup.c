#include "fs/store/backup.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "fs/store/block.h"

/* A search for the blocks of one commit. */
struct search {
	struct device *device;
	struct super *super;
	uint64_t sequence;
	void *block;
	int err;
};

/* Whether `address` holds a sound block of the commit. If so, `*identity` is what it says it is. */
static bool find(struct search *search, uint64_t address, struct block_identity *identity)
{
	const struct super *super = search->super;
	size_t size = super->block_size;

	if (search->err || address >= super->blocks)
		return false;
	search->err = device_read(search->device, address * size, search->block, size);
	if (search->err)
		return false;

	*identity = block_identify(search->block);
	return identity->sequence == search->sequence &&
	       !block_verify(search->block, size, block_seed(super->uuid), identity->address);
}

static bool is_home(struct search *search, uint64_t address)
{
	struct block_identity identity;

	return find(search, address, &identity) && identity.address == address;
}

/*
 * The number of blocks that the commit logged, or 0 unless it is known to have been durable. One
 * that never finished has a slot and fresh blocks too, but no logged block at its home.
 */
static uint64_t count_logged(struct search *search)
{
	struct run slot = super_journal_slot(search->super, search->sequence);
	struct block_identity logged;
	bool went_home = false;
	uint64_t previous = 0;
	uint64_t count = 0;

	while (count < slot.length && find(search, slot.start + count, &logged) &&
	       logged.address > previous) {
		went_home = went_home || is_home(search, logged.address);
		previous = logged.address;
		count++;
	}
	return went_home ? count : 0;
}

int backup_catch_up(struct device *device, const struct reporter *reporter, struct super *backup)
{
	struct search search = {device, backup, backup->sequence + 1, malloc(backup->block_size),
				0};

	if (!search.block)
		return report(reporter, -ENOMEM, "out of memory");

	uint64_t logged = search.sequence <= INT64_MAX ? count_logged(&search) : 0;

	if (logged) {
		backup->journal_blocks = logged;
		backup->sequence = search.sequence;
		while (backup->groups_ready < super_groups(backup) &&
		       is_home(&search, super_group(backup, backup->groups_ready).start))
			backup->groups_ready++;
	}
	free(search.block);
	return search.err ? report(reporter, -EIO, "cannot read: %s", strerror(-search.err)) : 0;
}
