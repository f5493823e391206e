/* Everything that one file has held, by the steps of its model. */
#pragma once

#include "tests/crash/support.h"

struct change {
	size_t step;
	uint64_t offset;
	uint64_t length;
	const uint8_t *bytes; /* NULL for zeros */
	uint64_t size;        /* of the file afterwards */
	bool gradual;         /* a crash may leave a size on the way there */
	bool doubtful;        /* it ran out of space, with any part of it done */
};

struct history {
	struct change *changes;
	size_t count;
};

/* A crash kept the steps up to `kept`. Those up to `begun` may have overwritten data in place. */
struct window {
	size_t kept;
	size_t begun;
};

/* Adds a change, after one that zeroes any gap between the old end of the file and it. */
void history_add(struct history *history, struct change change);
uint64_t history_size(const struct history *history, size_t step);

bool history_allows_size(const struct history *history, size_t kept, uint64_t size);
/* Returns the offset of the first byte that the file did not hold in the window, or `size`. */
uint64_t history_check(const struct history *history, struct window window, const uint8_t *bytes,
		       uint64_t size);
