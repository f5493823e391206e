/* The figures that are timed: the best of several rounds, in CPU time. */
#include <math.h>

#include "tests/bench/index/bench.h"

enum {
	ROUNDS = 5,
	PAGE_NAMES = 1000,
	PAGES_TIMED = 2000
};

static struct timing time_kind(enum index_kind kind, const struct name_list *names,
			       const struct name_list *shuffled)
{
	struct index_positions *positions = NULL;
	struct subject subject;
	struct timing timing;

	subject_start(&subject, kind, (struct index_params){0});

	double mark = cpu_seconds();

	subject_insert(&subject, names);
	timing.insert = lap(&mark);
	timing.bytes = subject.memory.used * BLOCK_SIZE;
	subject_look_up(&subject, shuffled);
	timing.lookup = lap(&mark);
	subject_list(&subject, &positions);
	timing.list = lap(&mark);
	subject_remove(&subject, shuffled, 0, shuffled->count);
	timing.remove = lap(&mark);
	index_positions_free(positions);
	subject_end(&subject);
	return timing;
}

static void keep_best(struct timing *best, struct timing timing)
{
	if (best->bytes == 0)
		*best = timing;
	best->insert = fmin(best->insert, timing.insert);
	best->lookup = fmin(best->lookup, timing.lookup);
	best->list = fmin(best->list, timing.list);
	best->remove = fmin(best->remove, timing.remove);
}

static void print_timing(const char *title, struct timing timing, size_t count)
{
	double millions = (double)count / 1e6;

	printf("| %s | %.2f | %.2f | %.2f | %.0f | %.1f |\n", title, millions / timing.insert,
	       millions / timing.lookup, millions / timing.remove, millions / timing.list,
	       (double)timing.bytes / (double)count);
}

void report_speed(size_t count)
{
	struct name_list names = name_list_make(NAMES_HEX, count);
	struct name_list shuffled = name_list_make(NAMES_HEX, count);
	struct timing best[INDEX_KINDS] = {0};
	struct timing lmdb = {0};

	name_list_arrange(&shuffled, ORDER_SHUFFLED);
	/* Taking turns spreads any other load on the machine over all of them. */
	for (int round = 0; round < ROUNDS; round++) {
		for (enum index_kind kind = 0; kind < INDEX_KINDS; kind++)
			keep_best(&best[kind], time_kind(kind, &names, &shuffled));
#ifdef HAVE_LMDB
		keep_best(&lmdb, time_lmdb(&names, &shuffled));
#endif
	}
	printf("Millions of operations a second, %zu random names of 32 hex digits\n"
	       "| | Insert | Look up | Remove | List | Bytes a name |\n|---|--:|--:|--:|--:|--:|\n",
	       count);
	for (enum index_kind kind = 0; kind < INDEX_KINDS; kind++)
		print_timing(index_kind_name(kind), best[kind], count);
	if (lmdb.bytes)
		print_timing("LMDB", lmdb, count);
	else
		puts("LMDB is left out: install liblmdb-dev and set the build up again.");
	name_list_free(&names);
	name_list_free(&shuffled);
}

static int count_to_a_page(void *context, const struct index_entry *entry)
{
	size_t *names = context;

	(void)entry;
	return ++*names % PAGE_NAMES == 0;
}

static void report_range_cost(size_t count)
{
	struct name_list list = name_list_make(NAMES_HEX, count);
	const uint64_t *reads;
	struct subject subject;
	double best = INFINITY;

	subject_start(&subject, INDEX_MLTH, (struct index_params){0});
	subject_insert(&subject, &list);
	name_list_arrange(&list, ORDER_ASCENDING);
	reads = memset(subject.memory.reads, 0, sizeof(subject.memory.reads));
	for (uint64_t round = 0, random = 0; round < ROUNDS; round++) {
		double mark = cpu_seconds();
		size_t names = 0;

		for (int page = 0; page < PAGES_TIMED; page++) {
			struct index_range range = {
				.after = list.names[random_below(&random, count - PAGE_NAMES)]};

			check(index_scan(&subject.index, &range, count_to_a_page, &names) - 1,
			      "scan");
		}
		best = fmin(best, lap(&mark));
	}
	printf("| %zu | %.1f | %.1f |\n", count,
	       (double)reads[INDEX_PAGE_BUCKET] / (ROUNDS * PAGES_TIMED), best * 1e6 / PAGES_TIMED);
	subject_end(&subject);
	name_list_free(&list);
}

void report_ranges(size_t count)
{
	puts("mlth: the 1,000 names after a random name\n"
	     "| Names in the directory | Buckets read | Microseconds |\n|--:|--:|--:|");
	report_range_cost(10000);
	report_range_cost(count);
}
