#include "tests/unit/index/memory_pager.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

/* As in the filesystem's cache, a page follows a header in an aligned block. */
enum {
	BLOCK_HEADER = 32,
	BLOCKS_A_SLAB = 256
};

static struct memory_pager *memory_of(struct index_pager *pager)
{
	return (struct memory_pager *)pager;
}

static void *must(void *allocated)
{
	if (!allocated)
		abort();
	return allocated;
}

static void misused(struct memory_pager *memory, const char *how)
{
	if (!memory->misuse)
		memory->misuse = how;
}

static struct memory_page *find(struct memory_pager *memory, uint64_t page)
{
	uint64_t slot = (page >> memory->number_shift) - 1;

	if (slot >= memory->count || (slot + 1) << memory->number_shift != page ||
	    !memory->pages[slot].data)
		return NULL;
	return &memory->pages[slot];
}

static void *hand_out(struct memory_pager *memory, struct memory_page *found)
{
	if (memory->strict && found->touched_span != memory->span) {
		found->touched_span = memory->span;
		memory->held[memory->held_count++] = (size_t)(found - memory->pages);
	}
	return found->data;
}

static int read_page(struct index_pager *pager, uint64_t page, enum index_page_type type,
		     const void **data)
{
	struct memory_pager *memory = memory_of(pager);
	struct memory_page *found = find(memory, page);

	if (!found || found->type != type) {
		memory->damage = "no such page";
		return -EUCLEAN;
	}
	memory->reads[type]++;
	*data = hand_out(memory, found);
	return 0;
}

static int write_page(struct index_pager *pager, uint64_t page, enum index_page_type type,
		      void **data)
{
	struct memory_pager *memory = memory_of(pager);
	int err = read_page(pager, page, type, (const void **)data);

	if (err)
		return err;

	struct memory_page *found = find(memory, page);

	memory->overwritten += found->written_in != memory->operation;
	found->written_in = memory->operation;
	return 0;
}

static char *new_block(const struct memory_pager *memory)
{
	size_t size = memory->pager.page_size + BLOCK_HEADER;

	if (memory->count % BLOCKS_A_SLAB)
		return memory->pages[memory->count - 1].block + size;
	return must(aligned_alloc(size, BLOCKS_A_SLAB * size));
}

static size_t take_slot(struct memory_pager *memory)
{
	if (memory->free_count)
		return memory->free_slots[--memory->free_count];
	if (memory->count == memory->capacity) {
		size_t capacity = memory->capacity = 2 * memory->capacity + 64;

		memory->pages = must(reallocarray(memory->pages, capacity, sizeof(*memory->pages)));
		memory->free_slots =
			must(reallocarray(memory->free_slots, capacity, sizeof(size_t)));
		memory->held = must(reallocarray(memory->held, capacity, sizeof(size_t)));
	}
	memory->pages[memory->count] =
		(struct memory_page){.block = memory->strict ? NULL : new_block(memory)};
	return memory->count++;
}

static int allocate_page(struct index_pager *pager, enum index_page_type type, uint64_t *page,
			 void **data)
{
	struct memory_pager *memory = memory_of(pager);

	if (memory->room == 0) {
		misused(memory, "allocated more than was reserved");
		return -ENOSPC;
	}

	size_t slot = take_slot(memory);
	struct memory_page *fresh = &memory->pages[slot];

	memory->room--;
	memory->used++;
	fresh->data = memory->strict ? must(malloc(pager->page_size)) : fresh->block + BLOCK_HEADER;
	memset(fresh->data, 0, pager->page_size);
	fresh->type = type;
	fresh->written_in = memory->operation;
	*page = (uint64_t)(slot + 1) << memory->number_shift;
	*data = hand_out(memory, fresh);
	return 0;
}

static int free_page(struct index_pager *pager, uint64_t page)
{
	struct memory_pager *memory = memory_of(pager);
	struct memory_page *found = find(memory, page);

	if (!found) {
		memory->damage = "no such page";
		return -EUCLEAN;
	}
	if (memory->strict)
		free(found->data);
	found->data = NULL;
	memory->used--;
	memory->free_slots[memory->free_count++] = (size_t)(found - memory->pages);
	return 0;
}

static int reserve_pages(struct index_pager *pager, uint64_t pages)
{
	return pages <= memory_of(pager)->room ? 0 : -ENOSPC;
}

static void release_pages(struct index_pager *pager)
{
	struct memory_pager *memory = memory_of(pager);

	if (memory->held_count > memory->most_held)
		memory->most_held = memory->held_count;
	for (; memory->held_count; memory->held_count--) {
		struct memory_page *page = &memory->pages[memory->held[memory->held_count - 1]];
		void *old = page->data;

		if (!old)
			continue;
		if (page->written_in == memory->operation)
			misused(memory, index_page_check(page->type, old, pager->page_size));
		page->data = memcpy(must(malloc(pager->page_size)), old, pager->page_size);
		free(old);
	}
	memory->span++;
}

static void note_damage(struct index_pager *pager, uint64_t page, const char *reason)
{
	(void)page;
	memory_of(pager)->damage = reason;
}

void memory_pager_init(struct memory_pager *memory, size_t page_size)
{
	*memory = (struct memory_pager){
		.pager = {page_size, read_page, write_page, allocate_page, free_page, reserve_pages,
			  release_pages, note_damage},
		.room = UINT64_MAX,
		.span = 1,
	};
}

void memory_pager_destroy(struct memory_pager *memory)
{
	for (size_t slot = 0; slot < memory->count; slot += memory->strict ? 1 : BLOCKS_A_SLAB)
		free(memory->strict ? memory->pages[slot].data : memory->pages[slot].block);
	free(memory->pages);
	free(memory->free_slots);
	free(memory->held);
}

void memory_pager_begin(struct memory_pager *memory)
{
	release_pages(&memory->pager);
	memory->operation++;
	memory->overwritten = 0;
}
