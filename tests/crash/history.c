#include "tests/crash/history.h"

#include <string.h>
#include <sys/param.h>

static void append(struct history *history, struct change change)
{
	history->changes = own_extend(history->changes, history->count, sizeof(change));
	history->changes[history->count++] = change;
}

void history_add(struct history *history, struct change change)
{
	uint64_t old_size = history_size(history, SIZE_MAX);
	struct change gap = change;

	if (change.size > old_size) {
		gap.offset = old_size;
		gap.length = change.size - old_size;
		gap.bytes = NULL;
		if (change.bytes)
			gap.length = change.offset - MIN(old_size, change.offset);
		append(history, gap);
	}
	append(history, change);
}

static size_t changes_until(const struct history *history, size_t step)
{
	size_t count = history->count;

	while (count && history->changes[count - 1].step > step)
		count--;
	return count;
}

uint64_t history_size(const struct history *history, size_t step)
{
	size_t count = changes_until(history, step);

	return count ? history->changes[count - 1].size : 0;
}

bool history_allows_size(const struct history *history, size_t kept, uint64_t size)
{
	uint64_t kept_size = history_size(history, kept);
	size_t next = changes_until(history, kept);

	if (size == kept_size || next == history->count)
		return size == kept_size;

	const struct change *change = &history->changes[next];

	return change->step == kept + 1 && change->gradual && size > kept_size &&
	       size <= change->size;
}

/* The first `size` bytes of the file after a step, with zeros past its end. */
static uint8_t *contents_at(const struct history *history, size_t step, uint64_t size)
{
	uint64_t end = MIN(size, history_size(history, step));
	uint8_t *contents = own_zeroed(size);

	for (size_t i = 0, count = changes_until(history, step); i < count; i++) {
		const struct change *change = &history->changes[i];

		if (change->doubtful || change->offset >= end)
			continue;

		size_t length = MIN(change->length, end - change->offset);

		if (change->bytes)
			memcpy(contents + change->offset, change->bytes, length);
		else
			memset(contents + change->offset, 0, length);
	}
	return contents;
}

/* Takes into `expected` each byte of `found` that the change wrote. */
static void excuse(const struct change *change, const uint8_t *found, uint8_t *expected,
		   uint64_t size)
{
	for (uint64_t at = change->offset; at < MIN(change->offset + change->length, size); at++) {
		if (found[at] == (change->bytes ? change->bytes[at - change->offset] : 0))
			expected[at] = found[at];
	}
}

uint64_t history_check(const struct history *history, struct window window, const uint8_t *bytes,
		       uint64_t size)
{
	uint8_t *expected = contents_at(history, window.kept, size);
	uint64_t offset = size;

	if (memcmp(bytes, expected, size) != 0) {
		for (size_t i = 0, count = changes_until(history, window.begun); i < count; i++) {
			if (history->changes[i].step > window.kept || history->changes[i].doubtful)
				excuse(&history->changes[i], bytes, expected, size);
		}
		for (offset = 0; offset < size && bytes[offset] == expected[offset];)
			offset++;
	}
	own_free(expected);
	return offset;
}
