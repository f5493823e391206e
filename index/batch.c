#include "index/batch.h"

#include <stdlib.h>

#include "index/chain.h"

int batch_start(struct batch *batch, const struct index *index, size_t capacity)
{
	*batch = (struct batch){.index = index};
	batch->items = malloc(size_max(capacity, 1) * sizeof(*batch->items));
	return batch->items ? 0 : -ENOMEM;
}

void batch_end(struct batch *batch)
{
	free(batch->items);
}

static void add_slots(struct batch *batch, struct bucket bucket, size_t first, size_t end)
{
	for (size_t slot = first; slot < end; slot++) {
		struct batch_item *item = &batch->items[batch->count++];

		item->value = bucket_entry(bucket, slot, &item->key);
	}
}

void batch_add(struct batch *batch, struct bucket bucket)
{
	add_slots(batch, bucket, 0, bucket_count(bucket));
}

void batch_add_with(struct batch *batch, struct bucket bucket, const struct new_entry *entry)
{
	add_slots(batch, bucket, 0, entry->slot);
	batch->added = batch->count++;
	batch->items[batch->added].value = entry->value;
	key_set(&batch->items[batch->added].key, key_bytes(entry->key));
	add_slots(batch, bucket, entry->slot, bucket_count(bucket));
}

/*
 * The prefix stops where the head of the longest key would run past its end. Up to there each byte
 * of prefix saves at least one, so entries that fitted a page still fit when they are written anew.
 */
static struct name common_prefix(const struct batch *batch, size_t first, size_t end)
{
	if (first == end)
		return name_of("");

	struct name lowest = key_bytes(&batch->items[first].key);
	size_t shared = shared_length(lowest, key_bytes(&batch->items[end - 1].key));
	size_t longest = BUCKET_HEAD_SIZE;

	for (size_t at = first; at < end && longest < shared + BUCKET_HEAD_SIZE; at++)
		longest = size_max(longest, batch->items[at].key.length);
	shared = size_min(shared, longest - BUCKET_HEAD_SIZE);
	return (struct name){lowest.bytes, size_min(shared, BUCKET_PREFIX_MAX)};
}

size_t batch_used(const struct batch *batch, size_t first, size_t end)
{
	size_t prefix_length = common_prefix(batch, first, end).length;
	size_t used = sizeof(struct bucket_header) + prefix_length;

	for (size_t at = first; at < end; at++)
		used += bucket_entry_size(batch->items[at].key.length, prefix_length);
	return used;
}

bool batch_fits_page(const struct batch *batch, size_t first, size_t end)
{
	return bucket_within(batch->index, batch_used(batch, first, end), end - first, FILL_FULL);
}

/* Bisects between a cut that leaves one side fitting and a cut that does not. */
static size_t last_fitting_cut(const struct batch *batch, size_t good, size_t bad, bool left_side)
{
	while (size_distance(good, bad) > 1) {
		size_t cut = (good + bad) / 2;

		if (left_side ? batch_fits_page(batch, 0, cut)
			      : batch_fits_page(batch, cut, batch->count))
			good = cut;
		else
			bad = cut;
	}
	return good;
}

size_t batch_cut(const struct batch *batch, size_t wanted)
{
	size_t cut = size_max(1, size_min(wanted, batch->count - 1));

	if (batch->count < 2)
		return 0;
	if (!batch_fits_page(batch, 0, cut)) {
		cut = last_fitting_cut(batch, 1, cut, true);
		return batch_fits_page(batch, cut, batch->count) ? cut : 0;
	}
	if (!batch_fits_page(batch, cut, batch->count)) {
		cut = last_fitting_cut(batch, batch->count - 1, cut, false);
		return batch_fits_page(batch, 0, cut) ? cut : 0;
	}
	return cut;
}

void batch_write(const struct batch *batch, size_t first, size_t end, struct bucket_header *header,
		 size_t size)
{
	bucket_reset(header, size, common_prefix(batch, first, end));
	for (size_t at = first; at < end; at++)
		bucket_insert(header, size, at - first, &batch->items[at].key,
			      batch->items[at].value);
}

int batch_write_page(struct index *index, const struct batch *batch, size_t first, size_t end,
		     uint64_t page, struct bucket_header **header)
{
	struct bucket_header *written;
	int err = bucket_page_write(index, page, &written);

	if (err)
		return err;
	batch_write(batch, first, end, written, index->pager->page_size);
	if (header)
		*header = written;
	return 0;
}
