#include <errno.h>

#include "tests/support/random.h"
#include "tests/unit/store/fixture.h"

TestSuite(allocator, .init = start_store, .fini = stop_store);

static struct run take(uint64_t goal, uint64_t length, uint64_t room)
{
	struct run run;

	assert_ok(allocator_take(&store, (struct allocation){goal, length, room}, &run));
	cr_assert(super_run_is_valid(&store.super, run) && run.length <= length);
	return run;
}

static uint64_t take_all(void)
{
	uint64_t total = 0;

	while (allocator_available(&store))
		total += take(0, 1000, 0).length;
	return total;
}

Test(allocator, all_but_the_fixed_blocks_and_bitmaps_can_be_taken)
{
	struct run run;

	assert_result(take_all(), BLOCKS - 257 - 3);
	assert_result(allocator_take(&store, (struct allocation){.length = 1}, &run), -ENOSPC);
}

Test(allocator, a_freed_block_waits_until_its_commit_is_durable)
{
	struct run run = take(0, 10, 0);

	take_all();
	assert_ok(allocator_give(&store, run));
	assert_result(allocator_available(&store), 0);
	assert_ok(journal_freeze(&store));
	assert_result(allocator_available(&store), 0);
	assert_ok(journal_write(&store));
	journal_retire(&store);
	assert_result(take(0, 10, 0).start, run.start);
}

Test(allocator, room_keeps_others_off_the_end_of_a_run)
{
	struct run first = take(0, 1, 100);

	assert_result(take(0, 1, 0).start, first.start + 100);
	assert_result(take(run_end(first), 200, 0).length, 99);
}

Test(allocator, freeing_twice_is_damage)
{
	struct run run = take(0, 10, 0);

	assert_ok(allocator_give(&store, (struct run){run.start + 9, 1}));
	assert_result(allocator_give(&store, run), -EUCLEAN);
	assert_result(allocator_give(&store, super_group(&store.super, 0)), -EUCLEAN);
}

enum use {
	FREE,
	TAKEN,
	PINNED
};

static void mark(uint8_t *model, struct run run, enum use from, enum use to)
{
	for (uint64_t block = run.start; block < run_end(run); block++) {
		assert_result(model[block], from);
		model[block] = to;
	}
}

Test(allocator, random_use_agrees_with_a_model)
{
	static uint8_t model[BLOCKS];
	static struct run runs[BLOCKS];
	uint64_t seed = 1;
	uint64_t taken = 0;
	size_t count = 0;

	cr_log_info("seed %llu", (unsigned long long)seed);
	for (int step = 0; step < 20000; step++) {
		if (random_below(&seed, 100) < 55 && allocator_available(&store)) {
			runs[count] = take(random_below(&seed, 2 * BLOCKS),
					   1 + random_below(&seed, 99), random_below(&seed, 300));
			mark(model, runs[count], FREE, TAKEN);
			taken += runs[count++].length;
		} else if (count) {
			struct run *run = &runs[random_below(&seed, count)];

			assert_ok(allocator_give(&store, *run));
			mark(model, *run, TAKEN, PINNED);
			taken -= run->length;
			*run = runs[--count];
		}
		if (step % 100 == 99) {
			commit();
			for (size_t block = 0; block < BLOCKS; block++)
				model[block] = model[block] == TAKEN ? TAKEN : FREE;
			if (step % 1000 == 999)
				assert_ok(reopen((struct store_options){0}));
		}
		assert_result(store.super.free_blocks, super_capacity(&store.super) - taken);
	}
}
