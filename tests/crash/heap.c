#include "tests/crash/heap.h"

#include <stdatomic.h>
#include <string.h>

#include "tests/support/check.h"

void *__real_malloc(size_t size);
void *__real_calloc(size_t count, size_t size);
void *__real_realloc(void *memory, size_t size);
void *__real_reallocarray(void *memory, size_t count, size_t size);
void *__real_aligned_alloc(size_t alignment, size_t size);
void __real_free(void *memory);

__typeof__(__real_malloc) __wrap_malloc;
__typeof__(__real_calloc) __wrap_calloc;
__typeof__(__real_realloc) __wrap_realloc;
__typeof__(__real_reallocarray) __wrap_reallocarray;
__typeof__(__real_aligned_alloc) __wrap_aligned_alloc;
__typeof__(__real_free) __wrap_free;

void *own_resize(void *memory, size_t size)
{
	memory = __real_realloc(memory, size ? size : 1);
	if (!memory)
		die("out of memory");
	return memory;
}

void *own_zeroed(size_t size)
{
	return memset(own_resize(NULL, size), 0, size);
}

void own_free(void *memory)
{
	__real_free(memory);
}

void *own_extend(void *array, size_t count, size_t item_size)
{
	return count & (count - 1) ? array : own_resize(array, (count ? 2 * count : 1) * item_size);
}

/* Relaxed, or they would order the threads and hide races from ThreadSanitizer. */
static _Atomic int64_t countdown;
static _Atomic int64_t balance;
static atomic_bool refused;

void heap_refuse(uint64_t number)
{
	countdown = (int64_t)number;
	refused = false;
}

bool heap_has_refused(void)
{
	return refused;
}

int64_t heap_balance(void)
{
	return balance;
}

static bool grant(bool is_new)
{
	if (atomic_fetch_sub_explicit(&countdown, 1, memory_order_relaxed) == 1) {
		refused = true;
		errno = ENOMEM;
		return false;
	}
	atomic_fetch_add_explicit(&balance, is_new, memory_order_relaxed);
	return true;
}

void *__wrap_malloc(size_t size)
{
	return grant(true) ? __real_malloc(size) : NULL;
}

void *__wrap_calloc(size_t count, size_t size)
{
	return grant(true) ? __real_calloc(count, size) : NULL;
}

void *__wrap_realloc(void *memory, size_t size)
{
	return grant(!memory) ? __real_realloc(memory, size) : NULL;
}

void *__wrap_reallocarray(void *memory, size_t count, size_t size)
{
	return grant(!memory) ? __real_reallocarray(memory, count, size) : NULL;
}

void *__wrap_aligned_alloc(size_t alignment, size_t size)
{
	return grant(true) ? __real_aligned_alloc(alignment, size) : NULL;
}

void __wrap_free(void *memory)
{
	atomic_fetch_sub_explicit(&balance, memory != NULL, memory_order_relaxed);
	__real_free(memory);
}
