/* Holds an open filesystem against the models of a trial. */
#pragma once

#include "tests/crash/trial.h"

struct listing {
	struct listed {
		struct stat status;
		uint64_t name_hash;
	} * entries; /* for own_free(), whatever the result */
	size_t count;
};

int listing_read(struct fs *fs, uint64_t dir, struct listing *listing);

/*
 * Checks that each actor's directory is as it was after one of its steps: no earlier than the last
 * that was acknowledged at `position`, and no later than the last that had begun. Counts the inodes
 * of those trees.
 */
bool inspect_trees(struct fs *fs, const struct trial *trial, size_t position, uint64_t *inodes,
		   struct complaint *complaint);
