/* A pager in memory that counts what an index does, and holds it to the pager's contract. */
#pragma once

#include <stdbool.h>

#include "index/pager.h"

struct memory_page {
	void *data;  /* NULL if the page is free */
	char *block; /* unless the pager is strict: where the page lives when it is in use */
	enum index_page_type type;
	uint64_t written_in;   /* the operation that last wrote or allocated it */
	uint64_t touched_span; /* the span between releases in which it was last handed out */
};

struct memory_pager {
	struct index_pager pager;

	/* Page numbers are multiples of 1 << number_shift, to make them wide. */
	unsigned number_shift;
	/* The allocations that will still succeed. Frees give nothing back, as before a commit. */
	uint64_t room;
	/*
	 * Checks written pages at each release, and moves pages so that stale pointers show. Set it
	 * first.
	 */
	bool strict;

	uint64_t used;
	uint64_t reads[INDEX_PAGE_TYPES];
	uint64_t overwritten; /* pages older than the current operation that it wrote */
	size_t most_held;     /* in strict mode: the most pages handed out between two releases */
	const char *damage;   /* the last that was reported */
	const char *misuse;   /* the first breach of the contract */

	struct memory_page *pages;
	size_t count;
	size_t capacity;
	size_t *free_slots;
	size_t free_count;
	size_t *held;
	size_t held_count;
	uint64_t operation;
	uint64_t span;
};

void memory_pager_init(struct memory_pager *memory, size_t page_size);
void memory_pager_destroy(struct memory_pager *memory);
/* Releases every page and starts counting overwritten pages anew. */
void memory_pager_begin(struct memory_pager *memory);
