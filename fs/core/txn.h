/*
 * The frame around every operation:
 *
 *	int err = txn_begin(fs, TXN_GROW);
 *
 *	return txn_end(fs, err ? err : do_the_work(fs));
 *
 * No commit falls between the two calls, so the work is atomic. The work makes all its checks
 * before its first change: an error after one gives up the whole running transaction.
 */
#pragma once

#include "fs/core/volume.h"

/* What an operation may do. Each leaves the free blocks that the ones before it need. */
enum txn_need {
	TXN_READ,
	TXN_CHANGE,  /* changes blocks in place */
	TXN_SHRINK,  /* frees space, but may first need a little */
	TXN_RESHAPE, /* uses little or no new space, and should work on a full image */
	TXN_GROW,
};

/* Takes fs->lock, even when it fails. */
int txn_begin(struct fs *fs, enum txn_need need);
/* Ends all pointers into the cache, lets go of the lock, and returns `err` or a later failure. */
int txn_end(struct fs *fs, int err);
/* Whether the operation has made its first change, and can no longer refuse. */
bool txn_has_changed(const struct fs *fs);
/* Declares that the operation has undone its changes, so that it may still refuse. */
void txn_undone(struct fs *fs);

/* The free blocks that only deleting and reshaping may use. */
uint64_t txn_reserve(const struct fs *fs);
/* The blocks that an operation with this need may allocate now. */
uint64_t txn_room(const struct fs *fs, enum txn_need need);
/* Gives -ENOSPC unless there is room for `blocks`, and for the tree nodes of one operation. */
int txn_require(struct fs *fs, enum txn_need need, uint64_t blocks);

/* Whether a long operation must now reach a consistent state and call txn_pause(). */
bool txn_is_full(const struct fs *fs);
/*
 * Lets a commit and other operations run, so whatever was read before must be read again. The
 * operation stays unfinished: if it fails later, the transaction is given up.
 */
int txn_pause(struct fs *fs);

/* Writes file data without the lock, while keeping commits away. The last act of an operation. */
int txn_write_data(struct fs *fs, uint64_t offset, const struct iovec *parts, int count);
