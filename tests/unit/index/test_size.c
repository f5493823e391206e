/*
 * How full the pages are, growing and shrinking. The benchmark gives the same figures at full size.
 */
#include "tests/unit/index/fixture.h"

enum {
	NAMES = 20000
};

static void expect_mlth_load(enum name_family family, enum name_order order, unsigned percent)
{
	struct name_list list = name_list_make(family, NAMES);
	struct fixture fixture;

	name_list_arrange(&list, order);
	fixture_start_filled(&fixture, INDEX_MLTH, PAGE_DEFAULT, (struct index_params){0}, &list);

	struct index_stats stats = fixture_verify(&fixture);

	cr_expect_geq(100 * stats.bytes_used, percent * stats.bytes_total, "%s, order %d: %.1f%%",
		      name_family_title(family), order,
		      100.0 * (double)stats.bytes_used / (double)stats.bytes_total);
	cr_expect_eq(stats.cells, stats.buckets - 1);
	cr_expect_eq(stats.empty_pages, 0);
	cr_expect_leq(stats.levels, 2);
	fixture_end(&fixture);
	name_list_free(&list);
}

Test(size, mlth_buckets_are_60_percent_full_on_every_family_of_names)
{
	for (enum name_family family = 0; family < NAME_FAMILIES; family++) {
		expect_mlth_load(family, ORDER_AS_MADE, 60);
		expect_mlth_load(family, ORDER_SHUFFLED, 60);
	}
}

Test(size, mlth_buckets_are_90_percent_full_after_a_sorted_run)
{
	for (enum name_family family = 0; family < NAME_FAMILIES; family++) {
		expect_mlth_load(family, ORDER_ASCENDING, 90);
		expect_mlth_load(family, ORDER_DESCENDING, 90);
	}
}

Test(size, a_sorted_run_between_other_names_fills_its_buckets)
{
	for (enum name_order order = ORDER_ASCENDING; order <= ORDER_DESCENDING; order++) {
		struct name_list list = name_list_make(NAMES_FRAMES, NAMES);
		struct fixture fixture;

		name_list_arrange(&list, order);
		fixture_start(&fixture, INDEX_MLTH, PAGE_DEFAULT, (struct index_params){0});
		fixture.memory.strict = false;
		fixture_insert_words(&fixture, "Makefile README audio.wav notes.txt thumbnails zz");
		fixture_insert_all(&fixture, &list);

		struct index_stats stats = fixture_verify(&fixture);

		cr_expect_geq(100 * stats.bytes_used, 90 * stats.bytes_total);
		fixture_end(&fixture);
		name_list_free(&list);
	}
}

Test(size, a_long_shared_prefix_leaves_no_trie_page_empty)
{
	for (enum name_order order = ORDER_SHUFFLED; order <= ORDER_DESCENDING; order++) {
		struct name_list list = name_list_make(NAMES_LONG_PREFIX, NAMES);
		struct fixture fixture;

		name_list_arrange(&list, order);
		fixture_start_filled(&fixture, INDEX_MLTH, PAGE_SMALLEST, (struct index_params){0},
				     &list);

		struct index_stats stats = fixture_verify(&fixture);

		cr_expect_eq(stats.levels, 2);
		cr_expect_eq(stats.empty_pages, 0);
		cr_expect_geq(stats.cells / stats.branch_pages, 30);
		fixture_end(&fixture);
		name_list_free(&list);
	}
}

Test(size, removing_99_percent_gives_back_90_percent_of_the_pages)
{
	for (enum index_kind kind = 0; kind < INDEX_KINDS; kind++) {
		struct name_list list = name_list_make(NAMES_HEX, NAMES);
		struct fixture fixture;

		fixture_start_filled(&fixture, kind, PAGE_SMALLEST, (struct index_params){0},
				     &list);

		struct index_stats full = fixture_verify(&fixture);
		uint64_t pages = fixture.memory.used;

		name_list_arrange(&list, ORDER_SHUFFLED);
		for (size_t at = NAMES / 100; at < NAMES; at++)
			require(index_remove(fixture_open(&fixture), list.names[at]) == 0);
		cr_expect_lt(fixture_verify(&fixture).levels, full.levels, "%s",
			     index_kind_name(kind));
		cr_expect_leq(fixture.memory.used, pages / 10, "%s", index_kind_name(kind));
		fixture_end(&fixture);
		name_list_free(&list);
	}
}

Test(size, linear_reads_few_overflow_pages_at_any_point_of_a_round)
{
	struct name_list list = name_list_make(NAMES_HEX, NAMES);

	for (list.count = NAMES / 2; list.count <= NAMES; list.count += NAMES / 10) {
		struct fixture fixture;
		uint64_t value;

		fixture_start_filled(&fixture, INDEX_LINEAR, PAGE_DEFAULT, (struct index_params){0},
				     &list);
		fixture.memory.reads[INDEX_PAGE_BUCKET] = 0;
		for (size_t at = 0; at < list.count; at++)
			require(index_lookup(&fixture.index, list.names[at], &value) == 0 &&
				value == at);
		cr_expect_lt(10 * fixture.memory.reads[INDEX_PAGE_BUCKET], 13 * list.count);
		fixture_end(&fixture);
	}
	name_list_free(&list);
}

static uint64_t hash_last_bits_differ(struct name name)
{
	return (uint64_t)(uint8_t)name.bytes[0] << 16;
}

Test(size, colliding_hashes_do_not_blow_up_the_extendible_table)
{
	struct name_list list = name_list_make(NAMES_HEX, 2000);
	struct fixture fixture;

	fixture_start_filled(&fixture, INDEX_EXTENDIBLE, PAGE_DEFAULT,
			     (struct index_params){.hash = hash_constant}, &list);
	cr_expect_eq(fixture_verify(&fixture).branch_pages, 0);
	fixture_end(&fixture);
	fixture_start_filled(&fixture, INDEX_EXTENDIBLE, PAGE_DEFAULT,
			     (struct index_params){.hash = hash_last_bits_differ}, &list);
	cr_expect_leq(fixture_verify(&fixture).cells, 4 * list.count);
	fixture_end(&fixture);
	name_list_free(&list);
}

static int ignore_entry(void *context, const struct index_entry *entry)
{
	(void)context;
	(void)entry;
	return 0;
}

Test(size, long_walks_hold_only_a_few_pages_and_clearing_frees_all)
{
	struct name_list list = name_list_make(NAMES_HEX, NAMES / 5);

	for (enum index_kind kind = 0; kind < INDEX_KINDS; kind++) {
		struct fixture fixture;

		fixture_start(&fixture, kind, PAGE_SMALLEST, (struct index_params){.fan_out = 8});
		fixture_insert_all(&fixture, &list);
		cr_assert_gt(fixture_verify(&fixture).buckets, 200);
		cr_assert_eq(index_list(fixture_open(&fixture), NULL, 0, ignore_entry, NULL), 0);
		cr_assert_eq(index_clear(fixture_open(&fixture)), 0);
		cr_expect_eq(fixture_verify(&fixture).entries, 0);
		cr_expect_eq(fixture.memory.used, 0);
		cr_expect_leq(fixture.memory.most_held, 16, "%zu", fixture.memory.most_held);
		fixture_end(&fixture);
	}
	name_list_free(&list);
}
