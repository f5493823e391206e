#include <errno.h>

#include "tests/unit/store/fixture.h"

TestSuite(store, .init = start_store, .fini = stop_store);

static void assert_damaged(uint64_t address, const struct block_type *type, uint64_t owner,
			   const char *reason)
{
	const void *payload;
	char block[32];

	assert_result(store_read(&store, address, type, owner, &payload), -EUCLEAN);
	snprintf(block, sizeof(block), "block %llu ", (unsigned long long)address);
	assert_reported(&disk, block);
	assert_reported(&disk, reason);
}

static uint64_t settled_note(void)
{
	uint64_t note = new_note(1);

	commit();
	assert_ok(reopen((struct store_options){0}));
	return note;
}

Test(store, every_flipped_byte_of_a_block_is_caught)
{
	uint64_t note = settled_note();

	for (size_t i = 0; i < BLOCK; i++) {
		block_at(note)[i] ^= 1 << i % 8;
		assert_damaged(note, &note_type, OWNER, "checksum");
		block_at(note)[i] ^= 1 << i % 8;
	}
	assert_result(read_note(note), 1);
}

Test(store, a_block_must_be_what_its_reader_names)
{
	const struct block_type other = {DISK_MAGIC('E', 'L', 'S', 'E'), "other", NULL};
	uint64_t note = settled_note();

	memcpy(block_at(note + 1), block_at(note), BLOCK);
	assert_damaged(note + 1, &note_type, OWNER, "belongs elsewhere");
	assert_damaged(note, &other, OWNER, "another type");
	assert_damaged(note, &note_type, OWNER + 1, "another owner");
	assert_damaged(1, &note_type, OWNER, "outside");
	assert_damaged(UINT64_MAX, &note_type, OWNER, "outside");

	assert_result(read_note(note), 1);
	assert_damaged(note, &other, OWNER, "something else");
	assert_damaged(note, &note_type, OWNER + 1, "something else");
}

Test(store, a_block_of_another_image_is_refused)
{
	uint64_t note = settled_note();

	block_seal(block_at(note), BLOCK, block_seed((uint8_t[UUID_SIZE]){1}));
	assert_damaged(note, &note_type, OWNER, "checksum");
}

Test(store, damage_is_flagged_by_the_next_commit)
{
	assert_damaged(1, &note_type, OWNER, "outside");
	cr_assert(store_has_changes(&store));
	commit();
	assert_ok(reopen((struct store_options){0}));
	assert_result(store.super.flags, SUPER_DAMAGED);
}

Test(store, a_transaction_of_new_blocks_can_outgrow_cache_and_journal)
{
	uint64_t notes[1000];

	for (size_t i = 0; i < 1000; i++) {
		notes[i] = new_note(0);
		store_release(&store);
	}
	for (size_t i = 0; i < 1000; i++) {
		change_note(notes[i], i);
		store_release(&store);
		cr_assert_leq(store.cache.buffers.count, CACHE_BLOCKS);
	}
	commit();
	assert_ok(reopen((struct store_options){0}));
	for (size_t i = 0; i < 1000; i++)
		assert_result(read_note(notes[i]), i);
}

Test(store, a_change_that_would_overflow_the_journal_is_refused)
{
	uint64_t slot = super_journal_slot(&store.super, 0).length;
	uint64_t first = new_note(0);
	void *payload;

	for (uint64_t i = 1; i <= slot; i++)
		assert_result(new_note(0), first + i);
	commit();
	for (uint64_t i = 0; i < slot; i++)
		change_note(first + i, 1);
	assert_result(store_load(&store), STORE_FULL);
	assert_result(store_write(&store, first + slot, &note_type, OWNER, &payload), -ENOBUFS);
}

Test(store, rolling_back_shows_the_last_commit_read_only)
{
	uint64_t note = new_note(1);
	void *payload;

	commit();
	change_note(note, 2);
	commit();
	uint64_t free_blocks = store.super.free_blocks;

	change_note(note, 3);
	new_note(4);
	assert_ok(store_roll_back(&store));
	assert_result(read_note(note), 2);
	assert_result(store.super.free_blocks, free_blocks);
	assert_result(store_write(&store, note, &note_type, OWNER, &payload), -EROFS);
}
