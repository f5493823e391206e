/* An index over a strict pager in memory, opened anew from its root for every operation. */
#pragma once

#include <criterion/criterion.h>
#include <errno.h>

#include "index/index.h"
#include "tests/unit/index/memory_pager.h"
#include "tests/unit/index/names.h"

/* Criterion's assertions report to the runner even when they pass, which loops cannot afford. */
#define require(condition, ...)                                 \
	do {                                                    \
		if (!(condition)) {                             \
			cr_log_error("failed: %s", #condition); \
			cr_assert_fail(__VA_ARGS__);            \
		}                                               \
	} while (0)

enum {
	PAGE_SMALLEST = 992,
	PAGE_DEFAULT = 4064,
	PAGE_LARGEST = 65504,
	/* What the filesystem's journal allows one insert or removal. */
	OVERWRITES_MAX = 24,
};

struct fixture {
	struct memory_pager memory;
	struct index_params params;
	struct index index;
};

/*
 * What a walk delivered. It ends with WALK_STOPPED once `limit` entries are in, unless that is 0.
 */
struct collected {
	struct collected_entry {
		char name[NAME_LENGTH_MAX + 1];
		uint64_t value;
		uint64_t position;
	} * entries;
	size_t count;
	size_t room;
	size_t limit;
};

enum {
	WALK_STOPPED = 7
};

/* SEED if it is set, or a fixed seed. Prints it. */
uint64_t test_seed(void);

void fixture_start(struct fixture *fixture, enum index_kind kind, size_t page_size,
		   struct index_params params);
/* The same, then filled from `list`, without the pager's slow checks. */
void fixture_start_filled(struct fixture *fixture, enum index_kind kind, size_t page_size,
			  struct index_params params, const struct name_list *list);
void fixture_end(struct fixture *fixture);
/* Checks that the last operation kept the pager's contract, and opens the index for the next. */
struct index *fixture_open(struct fixture *fixture);

/* These require success. A name's value is its place in the list. */
void fixture_insert_all(struct fixture *fixture, const struct name_list *list);
void fixture_insert_words(struct fixture *fixture, const char *words);
void fixture_remove_words(struct fixture *fixture, const char *words);
/* Verifies the index, and that it accounts for every page of the pager. */
struct index_stats fixture_verify(struct fixture *fixture);

index_entry_fn collect;
/* Requires that `collected` holds just the space-separated `words`, and frees it. */
void require_words(struct collected *collected, const char *words);

/* Hashes under which names collide: all of them, in 16 groups, or but for a few late bits. */
uint64_t hash_constant(struct name name);
uint64_t hash_few_values(struct name name);
uint64_t hash_skewed(struct name name);
