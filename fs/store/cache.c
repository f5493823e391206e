#include "fs/store/cache.h"

#include <errno.h>
#include <stdlib.h>
#include <sys/mman.h>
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
	CHAIN_BITS_MAX = 26,
	SMALL_SLAB_SIZE = 256 << 10,
	/* One huge page, which spares a large cache most of its page faults and TLB misses. */
	LARGE_SLAB_SIZE = 2 << 20,
};

struct slab {
	struct slab *next;
	char *blocks;
	size_t size;
	struct buffer buffers[];
};

int cache_init(struct cache *cache, size_t block_size, size_t bytes)
{
	size_t cost = block_size + sizeof(struct buffer) + 2 * sizeof(struct buffer *);
	unsigned bits = 4;

	*cache = (struct cache){.block_size = block_size, .limit = MAX(bytes / cost, BUFFERS_MIN)};
	for (int state = 0; state < BUFFER_STATES; state++)
		TAILQ_INIT(&cache->lists[state].buffers);

	while (bits < CHAIN_BITS_MAX && (size_t)1 << bits < cache->limit)
		bits++;
	cache->chain_shift = 64 - bits;
	cache->chains = calloc((size_t)1 << bits, sizeof(struct buffer *));
	return cache->chains ? 0 : -ENOMEM;
}

void cache_destroy(struct cache *cache)
{
	while (cache->slabs) {
		struct slab *slab = cache->slabs;

		cache->slabs = slab->next;
		ASAN_UNPOISON_MEMORY_REGION(slab->blocks, slab->size);
		free(slab->blocks);
		free(slab);
	}
	free(cache->chains);
	cache->chains = NULL;
}

static struct buffer **chain_of(struct cache *cache, uint64_t address)
{
	return &cache->chains[address * UINT64_C(0x9e3779b97f4a7c15) >> cache->chain_shift];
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

static void unchain(struct cache *cache, struct buffer *buffer)
{
	struct buffer **link = chain_of(cache, buffer->address);

	while (*link != buffer)
		link = &(*link)->next_in_chain;
	*link = buffer->next_in_chain;
	cache->count--;
}

static bool is_findable(enum buffer_state state)
{
	return state != BUFFER_DROPPED && state != BUFFER_SPARE;
}

void cache_set_state(struct cache *cache, struct buffer *buffer, enum buffer_state state)
{
	struct buffer_list *old = &cache->lists[buffer->state];

	if (is_findable(buffer->state) && !is_findable(state))
		unchain(cache, buffer);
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
	struct buffer *buffer = *chain_of(cache, address);

	while (buffer && buffer->address != address)
		buffer = buffer->next_in_chain;
	if (buffer)
		buffer->referenced = true;
	return buffer;
}

static bool add_slab(struct cache *cache)
{
	bool large = cache->count * cache->block_size >= LARGE_SLAB_SIZE;
	size_t size = large ? LARGE_SLAB_SIZE : SMALL_SLAB_SIZE;
	size_t count = size / cache->block_size;
	struct slab *slab = malloc(sizeof(*slab) + count * sizeof(struct buffer));
	char *blocks = aligned_alloc(large ? LARGE_SLAB_SIZE : cache->block_size, size);

	if (!slab || !blocks) {
		free(slab);
		free(blocks);
		return false;
	}
	if (large)
		(void)madvise(blocks, size, MADV_HUGEPAGE);

	*slab = (struct slab){cache->slabs, blocks, size};
	cache->slabs = slab;
	for (size_t i = 0; i < count; i++) {
		slab->buffers[i].block = blocks + i * cache->block_size;
		enlist(cache, &slab->buffers[i], BUFFER_SPARE);
	}
	return true;
}

struct buffer *cache_add(struct cache *cache, uint64_t address)
{
	if (!cache->lists[BUFFER_SPARE].count && !add_slab(cache))
		return NULL;

	struct buffer *buffer = first_in(cache, BUFFER_SPARE);
	struct buffer **chain = chain_of(cache, address);

	cache_set_state(cache, buffer, BUFFER_CLEAN);
	ASAN_UNPOISON_MEMORY_REGION(buffer->block, cache->block_size);
	buffer->address = address;
	buffer->referenced = false;
	buffer->next_in_chain = *chain;
	*chain = buffer;
	cache->count++;
	return buffer;
}

/* A buffer that was used since it last came to the front goes to the back for a second chance. */
bool cache_trim(struct cache *cache)
{
	cache_move_all(cache, BUFFER_DROPPED, BUFFER_SPARE);
	while (cache->count > cache->limit) {
		struct buffer *oldest = first_in(cache, BUFFER_CLEAN);

		if (!oldest)
			return false;
		cache_set_state(cache, oldest, oldest->referenced ? BUFFER_CLEAN : BUFFER_SPARE);
		oldest->referenced = false;
	}
	return true;
}
