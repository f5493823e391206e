/* The index benchmark: counts that do not depend on the machine, and speeds beside LMDB. */
#pragma once

#include "index/index.h"
#include "tests/unit/index/memory_pager.h"
#include "tests/unit/index/names.h"

enum {
	BLOCK_SIZE = 4096,
	PAGE_SIZE = BLOCK_SIZE - 32
};

/* An index in memory, in pages of the filesystem's default size. */
struct subject {
	struct memory_pager memory;
	struct index_params params;
	struct index index;
};

/* Everything here ends the program, with a message, if an operation fails. */
void check(int err, const char *what);
double cpu_seconds(void);
/* The CPU seconds since `*mark`, which becomes now. */
double lap(double *mark);

void subject_start(struct subject *subject, enum index_kind kind, struct index_params params);
void subject_end(struct subject *subject);
/* A name's value is its place in the list. */
void subject_insert(struct subject *subject, const struct name_list *list);
void subject_look_up(struct subject *subject, const struct name_list *list);
void subject_remove(struct subject *subject, const struct name_list *list, size_t first,
		    size_t end);
/* Lists everything in replies of 128 entries, as readdir would. */
void subject_list(struct subject *subject, struct index_positions **positions);

/* Each prints one table. `count` is the size of the directory, a million by default. */
void report_families(size_t count);
void report_plain_policy(size_t count);
void report_kinds(size_t count);
void report_shrinking(size_t count);
void report_speed(size_t count);
void report_ranges(size_t count);

/* Seconds for all the names, and the bytes that they took. */
struct timing {
	double insert;
	double lookup;
	double list;
	double remove;
	uint64_t bytes;
};

/* Inserts `names`, then looks up, lists and removes them in the order of `shuffled`. */
struct timing time_lmdb(const struct name_list *names, const struct name_list *shuffled);
