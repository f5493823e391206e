#include "fs/store/cache.h"

#include <stdlib.h>
#include <sys/param.h>

/* AddressSanitizer cannot see a buffer go out of use inside its slab unless it is told. */
#if __has_include(<sanitizer/asan_interface.h>)
#include <sanitizer/asan_interface.h>
#else
#define ASAN_POISON_MEMORY_REGION(start, size) ((void)0)
#define ASAN_UNPOISON_MEMORY_REGION(start, size) ((void)0)
#endif

enum {
	BUFFERS_MIN = 16,
	SMALL_SLAB_SIZE = 256 << 10,
};

struct slab {
	struct slab *next;
	size_t size;
	_Alignas(CACHE_LINE) char buffers[];
};

void cache_init(struct cache *cache, size_t block_size, size_t bytes)
{
	/* The map is never less than three eighths full once it has grown. */
	size_t cost = block_size + sizeof(struct buffer) + 3 * sizeof(struct number_slot);

	*cache = (struct cache){.block_size = block_size, .limit = MAX(bytes / cost, BUFFERS_MIN)};
	for (int state = 0; state < BUFFER_STATES; state++)
		TAILQ_INIT(&cache->lists[state].buffers);
}

void cache_destroy(struct cache *cache)
{
	while (cache->slabs) {
		struct slab *slab = cache->slabs;

		cache->slabs = slab->next;
		ASAN_UNPOISON_MEMORY_REGION(slab, slab->size);
		free(slab);
	}
	number_map_destroy(&cache->buffers);
}

static struct buffer *first_in(struct cache *cache, enum buffer_state state)
{
	return TAILQ_FIRST(&cache->lists[state].buffers);
}

static void enlist(struct cache *cache, struct buffer *buffer, enum buffer_state state)
{
	buffer->state = state;
	TAILQ_INSERT_TAIL(&cache->lists[state].buffers, buffer, link);
	cache->lists[state].count++;
	if (state == BUFFER_SPARE)
		ASAN_POISON_MEMORY_REGION(buffer->block, cache->block_size);
}

static bool is_findable(enum buffer_state state)
{
	return state != BUFFER_DROPPED && state != BUFFER_SPARE;
}

void cache_set_state(struct cache *cache, struct buffer *buffer, enum buffer_state state)
{
	struct buffer_list *old = &cache->lists[buffer->state];

	if (is_findable(buffer->state) && !is_findable(state))
		number_map_remove(&cache->buffers,
				  number_map_find(&cache->buffers, buffer->address));
	TAILQ_REMOVE(&old->buffers, buffer, link);
	old->count--;
	enlist(cache, buffer, state);
}

void cache_move_all(struct cache *cache, enum buffer_state from, enum buffer_state to)
{
	while (cache->lists[from].count)
		cache_set_state(cache, first_in(cache, from), to);
}

struct buffer *cache_find(struct cache *cache, uint64_t address)
{
	const struct number_slot *slot = number_map_find(&cache->buffers, address);

	if (!slot)
		return NULL;

	struct buffer *buffer = slot->pointer;

	buffer->referenced = true;
	return buffer;
}

static bool add_slab(struct cache *cache)
{
	size_t size =
		cache->buffers.count * cache->block_size >= HUGE_PAGE ? HUGE_PAGE : SMALL_SLAB_SIZE;
	size_t stride = sizeof(struct buffer) + cache->block_size;
	struct slab *slab = memory_allocate(size);

	if (!slab)
		return false;

	*slab = (struct slab){cache->slabs, size};
	cache->slabs = slab;
	for (size_t i = 0; i < (size - sizeof(*slab)) / stride; i++)
		enlist(cache, (struct buffer *)(slab->buffers + i * stride), BUFFER_SPARE);
	return true;
}

struct buffer *cache_add(struct cache *cache, uint64_t address)
{
	if (!cache->lists[BUFFER_SPARE].count && !add_slab(cache))
		return NULL;

	struct buffer *buffer = first_in(cache, BUFFER_SPARE);
	struct number_slot *slot = number_map_add(&cache->buffers, address);

	if (!slot)
		return NULL;
	slot->pointer = buffer;
	cache_set_state(cache, buffer, BUFFER_CLEAN);
	ASAN_UNPOISON_MEMORY_REGION(buffer->block, cache->block_size);
	buffer->address = address;
	buffer->referenced = false;
	return buffer;
}

/* A buffer that was used since it last came to the front goes to the back for a second chance. */
bool cache_trim(struct cache *cache)
{
	cache_move_all(cache, BUFFER_DROPPED, BUFFER_SPARE);
	while (cache->buffers.count > cache->limit) {
		struct buffer *oldest = first_in(cache, BUFFER_CLEAN);

		if (!oldest)
			return false;
		cache_set_state(cache, oldest, oldest->referenced ? BUFFER_CLEAN : BUFFER_SPARE);
		oldest->referenced = false;
	}
	return true;
}
