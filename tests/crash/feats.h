/* The hard cases that a workload must be seen to reach, so that passing it means something. */
#pragma once

#include <stdatomic.h>

#include "tests/crash/recorder.h"

enum feat {
	/* Seen in the results of operations. */
	FEAT_SPLIT,
	FEAT_MERGE,
	FEAT_DOUBLING,
	FEAT_LEVEL_ADDED,
	FEAT_LEVEL_DROPPED,
	FEAT_RENAME_OVER,
	FEAT_MOVE_OUT,
	FEAT_LARGE_XATTR,
	FEAT_FALLOCATE,
	FEAT_REINDEX,
	FEAT_GROW,
	FEAT_NO_SPACE,
	FEAT_NO_SPACE_TO_REINDEX,
	/* Seen in the log. */
	FEAT_REUSE,
	FEAT_SPILL,
	FEAT_OVERLAP,
	/* Seen in recovery. */
	FEAT_REPLAY_SLOT_0,
	FEAT_REPLAY_SLOT_1,
	FEAT_TRUNCATE_RESUMED,
	FEAT_DELETE_RESUMED,
	FEAT_UNLISTED_ORPHAN,
	FEAT_CUT_IN_REPLAY,
	FEAT_CUT_AFTER_KILL,
	FEATS,
};

#define FEAT(name) (1U << FEAT_##name)

struct feats {
	_Atomic uint64_t counts[FEATS];
};

static inline void feats_note(struct feats *feats, enum feat feat, bool seen)
{
	atomic_fetch_add_explicit(&feats->counts[feat], seen, memory_order_relaxed);
}

/* `journal_end` is the first sector past the journal and the backup superblock. */
void feats_read_log(struct feats *feats, const struct recorder *recorder, size_t journal_end);
/* Prints the feats in `required` with their counts, and fails if one was never seen. */
void feats_require(const struct feats *feats, unsigned required);
