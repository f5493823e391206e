/*
 * The bytes of a bucket: sorted keys and their values, in a page or in a root.
 *
 *     header | prefix | slot 0, slot 1, ... ->   zeros   <- ..., record 1, record 0
 *
 * A key is the prefix, the two-byte head in its slot, and a tail. So a search reads the slots,
 * which are a few cache lines, and seldom more than one record. A record is the value and the tail.
 * A key with the same head as the one before it is a follower: its record says how many bytes of
 * that key's tail it borrows, and holds only the rest.
 */
#pragma once

#include <assert.h>

#include "index/key.h"

struct bucket_header {
	uint16_t count;
	uint8_t prefix_length;
	uint8_t hash_size;  /* 0 or KEY_HASH_SIZE */
	uint8_t depth;      /* extendible: the hash bits that decide membership */
	uint8_t trend;      /* BUCKET_TREND_*: whether the latest inserts were in order */
	uint16_t last_slot; /* of the latest insert */
	struct le48 next;   /* the overflow page, or 0 */
} __attribute__((packed));

struct bucket_slot {
	uint16_t head;  /* big-endian, padded with zeros */
	uint16_t start; /* of the record, counted back from the end of the bucket */
} __attribute__((packed));

static_assert(sizeof(struct bucket_header) == 14, "on-disk size");
static_assert(offsetof(struct bucket_header, next) == 8, "on-disk offset");
static_assert(sizeof(struct bucket_slot) == 4, "on-disk size");

enum {
	BUCKET_PREFIX_MAX = UINT8_MAX,
	BUCKET_BORROWED_MAX = UINT8_MAX,
	BUCKET_HEAD_SIZE = 2,
	BUCKET_VALUE_SIZE = 8,
	/* The trend is a score of ordered inserts, and a flag for their direction. */
	BUCKET_TREND_DESCENDING = 0x80,
	BUCKET_TREND_SCORE_MAX = 8,
};

/* A view of bytes that passed bucket_check(). */
struct bucket {
	const struct bucket_header *header;
	size_t size;
};

static inline size_t bucket_count(struct bucket bucket)
{
	return le16toh(bucket.header->count);
}

static inline uint64_t bucket_next(struct bucket bucket)
{
	return le48_get(bucket.header->next);
}

/* Where a key is, or belongs. */
struct bucket_place {
	size_t slot;
	/* The bytes shared with the key before, if the two have the same head. Otherwise 0. */
	size_t shared;
	bool found;
};

/* The bytes of slot and record for a key that shares `shared` bytes with the key before it. */
static inline size_t bucket_entry_size(size_t key_length, size_t prefix_length, size_t shared)
{
	size_t known = prefix_length + BUCKET_HEAD_SIZE;
	size_t size = sizeof(struct bucket_slot) + BUCKET_VALUE_SIZE + key_length;

	if (shared < known)
		return size - size_min(key_length, known);
	return size + 1 - size_min(shared, known + BUCKET_BORROWED_MAX);
}

/* Returns NULL, or the check that failed. */
const char *bucket_check(const void *data, size_t size);

/* The size without the zeros in the middle. */
size_t bucket_used(struct bucket bucket);
/* No less than the entries of both would use in one bucket. The order does not matter. */
size_t bucket_used_together(struct bucket a, struct bucket b);

/* Finds the first key that is not less than `key`. */
struct bucket_place bucket_search(struct bucket bucket, const struct key *key);
uint64_t bucket_value(struct bucket bucket, size_t slot);
/* Spells out the key in a slot. Returns its value. */
uint64_t bucket_entry(struct bucket bucket, size_t slot, struct key *key);
/* The same, faster, given the key of the slot before, or NULL. */
uint64_t bucket_entry_after(struct bucket bucket, size_t slot, const struct key *before,
			    struct key *key);
/* The same, where `key` holds the key of the slot before, unless `slot` is 0. */
uint64_t bucket_entry_next(struct bucket bucket, size_t slot, struct key *key);
/* Whether every key of `low` is less than every key of `high`. */
bool bucket_precedes(struct bucket low, struct bucket high);
bool bucket_shares_prefix(struct bucket bucket, const struct key *key);

/* Empties a bucket and sets its prefix. The rest of the header stays. */
void bucket_reset(struct bucket_header *header, size_t size, struct name prefix);
/* No less than the bytes that bucket_insert() will add. */
size_t bucket_insert_size(struct bucket bucket, struct bucket_place place, const struct key *key);
/* The key must share the prefix, and fit. */
void bucket_insert(struct bucket_header *header, size_t size, struct bucket_place place,
		   const struct key *key, uint64_t value);
/* Adds a key that follows all others, and shares `shared` bytes with the last. */
void bucket_append(struct bucket_header *header, size_t size, size_t shared, const struct key *key,
		   uint64_t value);
void bucket_remove(struct bucket_header *header, size_t size, size_t slot);
void bucket_set_value(struct bucket_header *header, size_t size, size_t slot, uint64_t value);
/* Moves the records to a new end. Both sizes must hold what is used. */
void bucket_resize(struct bucket_header *header, size_t size, size_t new_size);

/* The trend that an insert at `slot` leads to. */
uint8_t bucket_trend_after(const struct bucket_header *header, size_t slot);
void bucket_set_trend(struct bucket_header *header, uint8_t trend, size_t slot);
/* 1 in a run of ascending inserts, -1 in a descending one, otherwise 0. */
int bucket_trend_direction(uint8_t trend);
