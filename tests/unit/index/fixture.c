#include "tests/unit/index/fixture.h"

#include <inttypes.h>
#include <stdlib.h>

uint64_t test_seed(void)
{
	const char *text = getenv("SEED");
	uint64_t seed = text ? strtoull(text, NULL, 0) : 1987;

	fprintf(stderr, "%s: SEED=%" PRIu64 "\n", criterion_current_test->name, seed);
	return seed;
}

void fixture_start(struct fixture *fixture, enum index_kind kind, size_t page_size,
		   struct index_params params)
{
	memory_pager_init(&fixture->memory, page_size);
	fixture->memory.strict = true;
	fixture->params = params;
	index_create(&fixture->index, &fixture->memory.pager, &fixture->params, kind);
}

void fixture_end(struct fixture *fixture)
{
	fixture_open(fixture);
	memory_pager_destroy(&fixture->memory);
}

struct index *fixture_open(struct fixture *fixture)
{
	struct memory_pager *memory = &fixture->memory;
	size_t size = fixture->index.root_size;
	uint8_t root[INDEX_ROOT_MAX];

	/* Only the pages of a real index are so large that it has few levels. */
	require(memory->overwritten <= OVERWRITES_MAX || fixture->params.page_cells ||
			fixture->params.policy == INDEX_POLICY_PLAIN,
		"%" PRIu64, memory->overwritten);
	memory_pager_begin(memory);
	require(!memory->misuse, "%s", memory->misuse);
	require(size <= (fixture->params.root_limit ? fixture->params.root_limit : 256));
	memcpy(root, fixture->index.root, size);
	memset(&fixture->index, 0xa5, sizeof(fixture->index));
	require(index_open(&fixture->index, &memory->pager, &fixture->params, root, size) == 0,
		"%s", memory->damage);
	return &fixture->index;
}

void fixture_insert_all(struct fixture *fixture, const struct name_list *list)
{
	for (size_t at = 0; at < list->count; at++)
		require(index_insert(fixture_open(fixture), list->names[at], at) == 0, "%s",
			list->names[at].bytes);
}

static struct name next_word(const char **words)
{
	struct name word = {*words, strcspn(*words, " ")};

	*words += word.length + (word.bytes[word.length] == ' ');
	return word;
}

void fixture_insert_words(struct fixture *fixture, const char *words)
{
	for (uint64_t value = 0; *words; value++)
		require(index_insert(fixture_open(fixture), next_word(&words), value) == 0);
}

void fixture_remove_words(struct fixture *fixture, const char *words)
{
	while (*words)
		require(index_remove(fixture_open(fixture), next_word(&words)) == 0);
}

struct index_stats fixture_verify(struct fixture *fixture)
{
	struct index_stats stats;

	require(index_verify(fixture_open(fixture), &(struct index_visitor){0}) == 0, "%s",
		fixture->memory.damage);
	require(index_stats(fixture_open(fixture), &stats) == 0);
	require(index_pages(&fixture->index) == fixture->memory.used);
	require(stats.buckets + stats.overflow_pages + stats.branch_pages == fixture->memory.used);
	return stats;
}

int collect(void *context, const struct index_entry *entry)
{
	struct collected *collected = context;

	if (collected->count == collected->room) {
		collected->room = 2 * collected->room + 16;
		collected->entries = reallocarray(collected->entries, collected->room,
						  sizeof(*collected->entries));
		if (!collected->entries)
			abort();
	}

	struct collected_entry *copy = &collected->entries[collected->count++];

	require(entry->name.length == strlen(entry->name.bytes));
	require(entry->name.length > 0 && entry->name.length <= NAME_LENGTH_MAX);
	memcpy(copy->name, entry->name.bytes, entry->name.length + 1);
	copy->value = entry->value;
	copy->position = entry->position;
	return collected->count == collected->limit ? WALK_STOPPED : 0;
}

void require_words(struct collected *collected, const char *words)
{
	const char *rest = words;

	for (size_t at = 0; at < collected->count; at++)
		require(name_equal(name_of(collected->entries[at].name), next_word(&rest)),
			"%s is not word %zu of \"%s\"", collected->entries[at].name, at, words);
	require(!*rest, "\"%s\" is missing", rest);
	free(collected->entries);
	*collected = (struct collected){0};
}

static uint64_t hash_well(struct name name)
{
	uint64_t hash = 0;

	for (size_t at = 0; at < name.length; at++)
		hash = hash * 257 + (uint8_t)name.bytes[at];
	return random_next(&hash);
}

uint64_t hash_constant(struct name name)
{
	(void)name;
	return 0;
}

uint64_t hash_few_values(struct name name)
{
	uint64_t group = hash_well(name) % 16;

	return group ? random_next(&group) : UINT64_MAX;
}

uint64_t hash_skewed(struct name name)
{
	uint64_t hash = hash_well(name);

	return hash >> hash % 64;
}

void fixture_start_filled(struct fixture *fixture, enum index_kind kind, size_t page_size,
			  struct index_params params, const struct name_list *list)
{
	fixture_start(fixture, kind, page_size, params);
	fixture->memory.strict = false;
	fixture_insert_all(fixture, list);
}
