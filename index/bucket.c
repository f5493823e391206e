#include "index/bucket.h"

enum {
	CACHE_LINE = 64,
	/* The slots of a 4 KiB bucket of ordinary names end within this many bytes. */
	SLOTS_PREFETCHED = 7 * CACHE_LINE,
	/* A run may step over a key that was there before it. */
	TREND_STEP_MAX = 2,
	TREND_SCORE_OF_RUN = 4,
};

static struct name prefix_of(struct bucket bucket)
{
	return (struct name){(const char *)(bucket.header + 1), bucket.header->prefix_length};
}

static const struct bucket_slot *slots_of(struct bucket bucket)
{
	return (const void *)((const char *)(bucket.header + 1) + bucket.header->prefix_length);
}

static struct bucket_slot *slots_to_change(struct bucket_header *header)
{
	return (void *)((char *)(header + 1) + header->prefix_length);
}

/* The bytes that the records before `slot` take. */
static size_t records_before(const struct bucket_slot *slots, size_t slot)
{
	return slot ? le16toh(slots[slot - 1].start) : 0;
}

static const char *record_of(struct bucket bucket, size_t slot)
{
	return (const char *)bucket.header + bucket.size - le16toh(slots_of(bucket)[slot].start);
}

static struct name tail_of(struct bucket bucket, size_t slot)
{
	const struct bucket_slot *slots = slots_of(bucket);
	size_t record_size = le16toh(slots[slot].start) - records_before(slots, slot);

	return (struct name){record_of(bucket, slot) + BUCKET_VALUE_SIZE,
			     record_size - BUCKET_VALUE_SIZE};
}

/* No key ends in a zero, so the zeros that end a head with no tail are padding. */
static size_t key_length(size_t prefix_length, unsigned head, size_t tail_length)
{
	if (tail_length || (head & 0xff))
		return prefix_length + BUCKET_HEAD_SIZE + tail_length;
	return prefix_length + (head != 0);
}

static struct name key_tail(const struct key *key, size_t prefix_length)
{
	size_t start = size_min(key->length, prefix_length + BUCKET_HEAD_SIZE);

	return (struct name){key->bytes + start, key->length - start};
}

/* Whether a part of a key, which starts at `offset` in it, has a NUL outside the hash. */
static bool has_nul(struct name part, size_t offset, size_t hash_size)
{
	size_t skip = hash_size - size_min(hash_size, offset);

	return skip < part.length && memchr(part.bytes + skip, 0, part.length - skip);
}

static const char *check_key(struct bucket bucket, size_t slot)
{
	const struct bucket_slot *slots = slots_of(bucket);
	size_t prefix_length = bucket.header->prefix_length;
	size_t hash_size = bucket.header->hash_size;
	unsigned head = be16toh(slots[slot].head);
	struct name tail = tail_of(bucket, slot);
	size_t length = key_length(prefix_length, head, tail.length);

	if (length <= hash_size || length > hash_size + NAME_LENGTH_MAX)
		return "name of a bad length in a bucket";

	struct name head_bytes = {(const char *)&slots[slot], length - prefix_length - tail.length};

	if (((head < 0x100 || !(head & 0xff)) && has_nul(head_bytes, prefix_length, hash_size)) ||
	    has_nul(tail, prefix_length + BUCKET_HEAD_SIZE, hash_size))
		return "NUL in a name";
	if (slot == 0 || be16toh(slots[slot - 1].head) < head)
		return NULL;
	if (be16toh(slots[slot - 1].head) > head ||
	    name_compare(tail_of(bucket, slot - 1), tail) >= 0)
		return "keys out of order in a bucket";
	return NULL;
}

const char *bucket_check(const void *data, size_t size)
{
	struct bucket bucket = {data, size};

	if (size < sizeof(*bucket.header))
		return "bucket is shorter than its header";

	size_t count = bucket_count(bucket);
	size_t front = sizeof(*bucket.header) + bucket.header->prefix_length +
		       count * sizeof(struct bucket_slot);

	if (front > size)
		return "bucket has more slots than fit";
	if (bucket.header->hash_size != 0 && bucket.header->hash_size != KEY_HASH_SIZE)
		return "bucket has an unknown hash size";
	if (bucket.header->depth > 8 * bucket.header->hash_size)
		return "bucket is deeper than its hash";
	if (bucket_next(bucket) && (count == 0 || bucket.header->hash_size == 0))
		return "overflow page on a bucket that cannot have one";
	if (has_nul(prefix_of(bucket), 0, bucket.header->hash_size))
		return "NUL in a name";

	const struct bucket_slot *slots = slots_of(bucket);

	for (size_t slot = 0; slot < count; slot++) {
		size_t start = le16toh(slots[slot].start);

		if (start < records_before(slots, slot) + BUCKET_VALUE_SIZE || start > size - front)
			return "record out of place in a bucket";

		const char *failed = check_key(bucket, slot);

		if (failed)
			return failed;
	}
	return NULL;
}

size_t bucket_used(struct bucket bucket)
{
	size_t count = bucket_count(bucket);

	return sizeof(*bucket.header) + bucket.header->prefix_length +
	       count * sizeof(struct bucket_slot) + records_before(slots_of(bucket), count);
}

size_t bucket_used_together(struct bucket a, struct bucket b)
{
	size_t shared = shared_length(prefix_of(a), prefix_of(b));
	size_t spelled_out = bucket_count(a) * (a.header->prefix_length - shared) +
			     bucket_count(b) * (b.header->prefix_length - shared);

	return bucket_used(a) + bucket_used(b) + spelled_out - sizeof(*a.header);
}

/* The first slot whose head is not less than `head`. It compiles to no unpredictable branch. */
static size_t first_head_from(const struct bucket_slot *slots, size_t count, unsigned head)
{
	size_t low = 0;

	for (; count > 1; count -= count / 2)
		low += be16toh(slots[low + count / 2 - 1].head) < head ? count / 2 : 0;
	return low + (count && be16toh(slots[low].head) < head);
}

bool bucket_search(struct bucket bucket, const struct key *key, size_t *slot)
{
	for (size_t at = CACHE_LINE; at < size_min(bucket.size, SLOTS_PREFETCHED); at += CACHE_LINE)
		__builtin_prefetch((const char *)bucket.header + at);

	const struct bucket_slot *slots = slots_of(bucket);
	struct name prefix = prefix_of(bucket);
	size_t count = bucket_count(bucket);

	if (!bucket_shares_prefix(bucket, key)) {
		*slot = name_compare(key_bytes(key), prefix) < 0 ? 0 : count;
		return false;
	}

	unsigned head = __builtin_bswap16((uint16_t)le_load(key->bytes + prefix.length, 2));
	struct name tail = key_tail(key, prefix.length);
	size_t low = first_head_from(slots, count, head);
	size_t high = first_head_from(slots, count, head + 1);

	while (low < high) {
		size_t middle = low + (high - low) / 2;
		int order = name_compare(tail_of(bucket, middle), tail);

		if (order == 0) {
			*slot = middle;
			return true;
		}
		if (order < 0)
			low = middle + 1;
		else
			high = middle;
	}
	*slot = low;
	return false;
}

uint64_t bucket_value(struct bucket bucket, size_t slot)
{
	return le_load(record_of(bucket, slot), BUCKET_VALUE_SIZE);
}

uint64_t bucket_entry(struct bucket bucket, size_t slot, struct key *key)
{
	const struct bucket_slot *at = &slots_of(bucket)[slot];
	struct name prefix = prefix_of(bucket);
	struct name tail = tail_of(bucket, slot);

	copy_short(key->bytes, prefix);
	memcpy(key->bytes + prefix.length, at, BUCKET_HEAD_SIZE);
	copy_short(key->bytes + prefix.length + BUCKET_HEAD_SIZE, tail);
	key_set_length(key, key_length(prefix.length, be16toh(at->head), tail.length));
	return le_load(tail.bytes - BUCKET_VALUE_SIZE, BUCKET_VALUE_SIZE);
}

bool bucket_precedes(struct bucket low, struct bucket high)
{
	struct key last;
	struct key first;

	if (bucket_count(low) == 0 || bucket_count(high) == 0)
		return true;
	bucket_entry(low, bucket_count(low) - 1, &last);
	bucket_entry(high, 0, &first);
	return key_compare(&last, &first) < 0;
}

bool bucket_shares_prefix(struct bucket bucket, const struct key *key)
{
	return shared_length(prefix_of(bucket), key_bytes(key)) == bucket.header->prefix_length;
}

void bucket_reset(struct bucket_header *header, size_t size, struct name prefix)
{
	header->count = 0;
	header->prefix_length = (uint8_t)prefix.length;
	memset(header + 1, 0, size - sizeof(*header));
	copy_short((char *)(header + 1), prefix);
}

void bucket_insert(struct bucket_header *header, size_t size, size_t slot, const struct key *key,
		   uint64_t value)
{
	struct bucket_slot *slots = slots_to_change(header);
	struct name tail = key_tail(key, header->prefix_length);
	size_t count = le16toh(header->count);
	size_t record_size = BUCKET_VALUE_SIZE + tail.length;
	size_t start = records_before(slots, slot) + record_size;
	char *end = (char *)header + size;

	if (slot < count) {
		size_t total = records_before(slots, count);

		memmove(end - total - record_size, end - total, total + record_size - start);
	}
	for (size_t at = count; at > slot; at--) {
		slots[at].head = slots[at - 1].head;
		slots[at].start = htole16((uint16_t)(le16toh(slots[at - 1].start) + record_size));
	}
	memcpy(&slots[slot], key->bytes + header->prefix_length, BUCKET_HEAD_SIZE);
	slots[slot].start = htole16((uint16_t)start);
	le_store(end - start, BUCKET_VALUE_SIZE, value);
	copy_short(end - start + BUCKET_VALUE_SIZE, tail);
	header->count = htole16((uint16_t)(count + 1));
}

void bucket_remove(struct bucket_header *header, size_t size, size_t slot)
{
	struct bucket_slot *slots = slots_to_change(header);
	size_t count = le16toh(header->count);
	size_t total = records_before(slots, count);
	size_t start = le16toh(slots[slot].start);
	size_t record_size = start - records_before(slots, slot);
	char *records = (char *)header + size - total;

	if (count == 1) {
		/* The prefix is most of the name, which must not stay behind. */
		bucket_reset(header, size, name_of(""));
		return;
	}
	memmove(records + record_size, records, total - start);
	memset(records, 0, record_size);
	for (size_t at = slot; at + 1 < count; at++) {
		slots[at].head = slots[at + 1].head;
		slots[at].start = htole16((uint16_t)(le16toh(slots[at + 1].start) - record_size));
	}
	slots[count - 1] = (struct bucket_slot){0};
	header->count = htole16((uint16_t)(count - 1));
}

void bucket_set_value(struct bucket_header *header, size_t size, size_t slot, uint64_t value)
{
	size_t start = le16toh(slots_to_change(header)[slot].start);

	le_store((char *)header + size - start, BUCKET_VALUE_SIZE, value);
}

void bucket_resize(struct bucket_header *header, size_t size, size_t new_size)
{
	size_t total = records_before(slots_to_change(header), le16toh(header->count));
	char *bytes = (char *)header;

	memmove(bytes + new_size - total, bytes + size - total, total);
	if (new_size > size)
		memset(bytes + size - total, 0, new_size - size);
	else
		memset(bytes + new_size, 0, size - new_size);
}

uint8_t bucket_trend_after(const struct bucket_header *header, size_t slot)
{
	size_t last = le16toh(header->last_slot);
	unsigned direction = slot > last ? 0 : BUCKET_TREND_DESCENDING;
	unsigned score = header->trend & ~BUCKET_TREND_DESCENDING;
	/* The key that comes just below the latest one takes its slot. */
	size_t step = slot > last ? slot - last : last - slot + 1;

	if (step <= TREND_STEP_MAX &&
	    (score == 0 || direction == (header->trend & BUCKET_TREND_DESCENDING)))
		return (uint8_t)(direction | size_min(score + 1, BUCKET_TREND_SCORE_MAX));
	return (uint8_t)((header->trend & BUCKET_TREND_DESCENDING) | score / 2);
}

void bucket_set_trend(struct bucket_header *header, uint8_t trend, size_t slot)
{
	header->trend = trend;
	header->last_slot = htole16((uint16_t)slot);
}

int bucket_trend_direction(uint8_t trend)
{
	if ((trend & ~BUCKET_TREND_DESCENDING) < TREND_SCORE_OF_RUN)
		return 0;
	return trend & BUCKET_TREND_DESCENDING ? -1 : 1;
}
