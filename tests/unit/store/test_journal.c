#include <errno.h>

#include "tests/unit/store/fixture.h"

TestSuite(journal, .init = start_store, .fini = stop_store);

/* Commits a note as 1 and then as 2, and takes back the write of the 2 to its home. */
static uint64_t note_that_needs_replay(void)
{
	uint64_t note = new_note(1);
	uint8_t old[BLOCK];

	commit();
	memcpy(old, block_at(note), BLOCK);
	change_note(note, 2);
	commit();
	memcpy(block_at(note), old, BLOCK);
	return note;
}

Test(journal, what_was_not_committed_is_lost)
{
	uint64_t note = new_note(1);

	commit();
	change_note(note, 2);
	store_release(&store);
	assert_ok(reopen((struct store_options){0}));
	assert_result(read_note(note), 1);
}

Test(journal, replay_finishes_the_last_commit_and_empties_the_journal)
{
	uint64_t note = note_that_needs_replay();

	assert_ok(reopen((struct store_options){0}));
	memset(block_at(1), 0, (store.super.backup_block - 1) * BLOCK);
	assert_ok(reopen((struct store_options){0}));
	assert_result(read_note(note), 2);
}

Test(journal, a_read_only_store_replays_without_changing_a_byte)
{
	uint64_t note = note_that_needs_replay();
	static uint8_t before[BLOCKS * BLOCK];

	memcpy(before, disk.bytes, sizeof(before));
	assert_ok(reopen((struct store_options){.read_only = true}));
	assert_result(read_note(note), 2);
	assert_ok(memcmp(before, disk.bytes, sizeof(before)));
}

Test(journal, a_change_during_a_commit_belongs_to_the_next)
{
	uint64_t note = new_note(1);

	assert_ok(journal_freeze(&store));
	change_note(note, 2);
	assert_ok(journal_write(&store));
	journal_retire(&store);
	assert_result(read_note(note), 2);
	assert_ok(reopen((struct store_options){0}));
	assert_result(read_note(note), 1);
}

Test(journal, replay_leaves_a_block_that_became_data_alone)
{
	uint64_t note = note_that_needs_replay();
	struct run run;

	change_note(note, 3);
	assert_ok(store_free_block(&store, note));
	commit();
	assert_ok(allocator_take(&store, (struct allocation){.goal = note, .length = 1}, &run));
	assert_result(run.start, note);
	memset(block_at(note), 'd', BLOCK);

	assert_ok(reopen((struct store_options){0}));
	assert_result(block_at(note)[0], 'd');
}

Test(journal, a_damaged_journal_stops_all_but_a_salvage)
{
	uint64_t note = note_that_needs_replay();

	block_at(super_journal_slot(&store.super, store.super.sequence).start)[100] ^= 1;
	assert_result(reopen((struct store_options){0}), -EUCLEAN);
	assert_reported(&disk, "journal block");

	assert_ok(reopen((struct store_options){.salvage = true}));
	assert_result(store.journal.lost_blocks, 1);
	assert_result(read_note(note), 1);
	assert_ok(reopen((struct store_options){0}));
	assert_result(store.super.flags, SUPER_DAMAGED);
}

static int flushes;

static int count_flush(struct device *device)
{
	(void)device;
	flushes++;
	return 0;
}

/* The next commit overwrites the slot that the superblock before this one names. */
Test(journal, a_writer_makes_the_superblock_durable_even_with_nothing_to_replay)
{
	static struct device_ops ops;

	commit();
	assert_ok(reopen((struct store_options){0}));
	ops = *disk.device->ops;
	ops.flush = count_flush;
	disk.device->ops = &ops;

	assert_ok(reopen((struct store_options){.read_only = true}));
	assert_result(flushes, 0);
	assert_ok(reopen((struct store_options){0}));
	assert_result(flushes, 1);
}
