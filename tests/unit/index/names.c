#include "tests/unit/index/names.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

enum {
	PARTS_A_HASH = 200,
	LONG_PREFIX = 200
};

static const struct {
	const char *title;
	size_t longest;
} families[NAME_FAMILIES] = {
	[NAMES_HEX] = {"32 hex digits", 32},
	[NAMES_WORDS] = {"words", 32},
	[NAMES_FRAMES] = {"frame_%010d.jpg", 20},
	[NAMES_LONG_PREFIX] = {"200-byte prefix", LONG_PREFIX + 16},
	[NAMES_PARTS] = {"<sha256>.part%04d", 73},
	[NAMES_COUNTED] = {"file%d", 24},
	[NAMES_PAIRS] = {"<hex>.jpg and .json", 37},
};

const char *name_family_title(enum name_family family)
{
	return families[family].title;
}

/* Different seeds give different digits, since the first step of the generator is a bijection. */
static char *put_hex(char *at, uint64_t seed, size_t digits)
{
	for (; digits; digits -= 16)
		at += sprintf(at, "%016" PRIx64, random_next(&seed));
	return at;
}

/* The syllables are the digits of a number, and none is a prefix of another, so words differ. */
static char *put_word(char *at, size_t number)
{
	static const char *const onsets[] = {"b", "c",  "ch", "d", "f",  "l",  "m",   "n",
					     "p", "pr", "r",  "s", "sh", "st", "str", "t"};
	static const char *const endings[] = {"", "s", "'s", "ng"};
	static const char vowels[] = "aeiou";
	const char *ending = endings[number % 4];

	/* Gaps of uneven length leave some parts of the alphabet crowded and others bare. */
	number = number / 4 + number / 256 * (number / 4096);
	do {
		at = stpcpy(at, onsets[number % 16]);
		*at++ = vowels[number / 16 % 5];
		number /= 80;
	} while (number);
	return stpcpy(at, ending);
}

static char *put_name(char *at, enum name_family family, size_t number)
{
	switch (family) {
	case NAMES_WORDS:
		return put_word(at, number);
	case NAMES_FRAMES:
		return at + sprintf(at, "frame_%010zu.jpg", number);
	case NAMES_LONG_PREFIX:
		return put_hex((char *)memset(at, 'p', LONG_PREFIX) + LONG_PREFIX, number, 16);
	case NAMES_PARTS:
		at = put_hex(at, number / PARTS_A_HASH, 64);
		return at + sprintf(at, ".part%04zu", number % PARTS_A_HASH);
	case NAMES_COUNTED:
		return at + sprintf(at, "file%zu", number);
	case NAMES_PAIRS:
		return stpcpy(put_hex(at, number / 2, 32), number % 2 ? ".json" : ".jpg");
	default:
		return put_hex(at, number, 32);
	}
}

struct name_list name_list_make(enum name_family family, size_t count)
{
	size_t size = count * (families[family].longest + 1);
	struct name_list list = {calloc(count, sizeof(*list.names)), count, calloc(1, size), size};
	char *at = list.bytes;

	if (!list.names || !list.bytes)
		abort();
	for (size_t number = 0; number < count; number++) {
		char *end = put_name(at, family, number);

		list.names[number] = (struct name){at, (size_t)(end - at)};
		at = end + 1;
	}
	return list;
}

static int compare_names(const void *a, const void *b, void *sign)
{
	return *(int *)sign * name_compare(*(const struct name *)a, *(const struct name *)b);
}

/* Lays the bytes out in the order of the list, so that reading a name is no cache miss. */
static void pack_in_order(struct name_list *list)
{
	char *bytes = malloc(list->size);
	char *at = bytes;

	if (!bytes)
		abort();
	for (struct name *name = list->names; name < list->names + list->count; name++) {
		name->bytes = memcpy(at, name->bytes, name->length + 1);
		at += name->length + 1;
	}
	free(list->bytes);
	list->bytes = bytes;
}

void name_list_arrange(struct name_list *list, enum name_order order)
{
	int sign = order == ORDER_ASCENDING ? 1 : -1;
	uint64_t state = list->count;

	if (order == ORDER_ASCENDING || order == ORDER_DESCENDING)
		qsort_r(list->names, list->count, sizeof(*list->names), compare_names, &sign);
	for (size_t left = list->count; order == ORDER_SHUFFLED && left > 1; left--) {
		struct name *other = &list->names[random_below(&state, left)];
		struct name last = list->names[left - 1];

		list->names[left - 1] = *other;
		*other = last;
	}
	pack_in_order(list);
}

void name_list_free(struct name_list *list)
{
	free(list->names);
	free(list->bytes);
}
