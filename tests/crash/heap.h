/* Counting and refusing allocations. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* The harness's own memory. It is not counted, and never refused. */
void *own_resize(void *memory, size_t size);
void *own_zeroed(size_t size);
void own_free(void *memory);
/* Returns `array`, moved if need be, with room for one more item than `count`. */
void *own_extend(void *array, size_t count, size_t item_size);

/* Every other allocation in the program comes here, by the linker's --wrap. */

/* Refuses the allocation that is `number` from now, counting from 1. 0 refuses none. */
void heap_refuse(uint64_t number);
bool heap_has_refused(void);
/* Allocations less frees. */
int64_t heap_balance(void);
