/* A store of 1 KiB blocks in memory. Each Criterion test has a process, and so a store, of its own.
 */
#pragma once

#include "fs/store/store.h"
#include "tests/support/disk.h"

enum {
	BLOCK = 1024,
	BLOCKS = 20000, /* two whole groups and part of a third */
	CACHE_BLOCKS = 64,
	OWNER = 7,
};

extern struct disk disk;
extern struct store store;
extern const struct block_type note_type;

void start_store(void);
void stop_store(void);
void commit(void);
/* Drops the store as a crash would, and opens the disk again. */
int reopen(struct store_options options);

/* Notes are metadata blocks that hold one number. */
uint64_t new_note(uint64_t number);
void change_note(uint64_t address, uint64_t number);
uint64_t read_note(uint64_t address);

static inline uint8_t *block_at(uint64_t address)
{
	return disk.bytes + address * BLOCK;
}
