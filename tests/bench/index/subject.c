#include <errno.h>
#include <stdlib.h>
#include <time.h>

#include "tests/bench/index/bench.h"

enum {
	REPLY_ENTRIES = 128
};

void check(int err, const char *what)
{
	if (!err)
		return;
	fprintf(stderr, "bench_index: %s: %s\n", what, strerror(abs(err)));
	exit(EXIT_FAILURE);
}

double cpu_seconds(void)
{
	struct timespec now;

	check(clock_gettime(CLOCK_PROCESS_CPUTIME_ID, &now) ? errno : 0, "clock");
	return (double)now.tv_sec + (double)now.tv_nsec / 1e9;
}

double lap(double *mark)
{
	double start = *mark;

	*mark = cpu_seconds();
	return *mark - start;
}

void subject_start(struct subject *subject, enum index_kind kind, struct index_params params)
{
	memory_pager_init(&subject->memory, PAGE_SIZE);
	subject->params = params;
	index_create(&subject->index, &subject->memory.pager, &subject->params, kind);
}

void subject_end(struct subject *subject)
{
	memory_pager_destroy(&subject->memory);
}

void subject_insert(struct subject *subject, const struct name_list *list)
{
	for (size_t at = 0; at < list->count; at++)
		check(index_insert(&subject->index, list->names[at], at), "insert");
}

void subject_look_up(struct subject *subject, const struct name_list *list)
{
	uint64_t sum = 0;

	for (size_t at = 0; at < list->count; at++) {
		uint64_t value;

		check(index_lookup(&subject->index, list->names[at], &value), "lookup");
		sum += value;
	}
	check(sum == (uint64_t)list->count * (list->count - 1) / 2 ? 0 : EUCLEAN, "values");
}

void subject_remove(struct subject *subject, const struct name_list *list, size_t first, size_t end)
{
	for (size_t at = first; at < end; at++)
		check(index_remove(&subject->index, list->names[at]), "remove");
}

struct reader {
	uint64_t position;
	uint64_t entries;
};

static int read_entry(void *context, const struct index_entry *entry)
{
	struct reader *reader = context;

	reader->position = entry->position;
	return ++reader->entries % REPLY_ENTRIES == 0;
}

void subject_list(struct subject *subject, struct index_positions **positions)
{
	struct reader reader = {INDEX_POSITION_START, 0};
	int result;

	do
		result = index_list(&subject->index, positions, reader.position, read_entry,
				    &reader);
	while (result > 0);
	check(result, "list");
	check(reader.entries == index_entries(&subject->index) ? 0 : EUCLEAN, "entries listed");
}
