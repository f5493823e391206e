/* Metadata blocks: each says what it is, where it belongs and whose it is, under a checksum. */
#pragma once

#include <stddef.h>
#include <stdint.h>

#include "fs/store/format.h"

struct block_type {
	uint32_t magic;
	const char *name;
	/* Checks a payload when it is loaded. Returns NULL, or the check that failed. Optional. */
	const char *(*check)(const void *payload, size_t size);
};

/* What a header says, in host byte order. */
struct block_identity {
	uint32_t magic;
	uint64_t address;
	uint64_t owner;
	uint64_t sequence;
};

static inline void *block_payload(void *block)
{
	return (struct disk_header *)block + 1;
}

/* The checksum seed of the image with this UUID. */
uint64_t block_seed(const uint8_t uuid[UUID_SIZE]);

struct block_identity block_identify(const void *block);
void block_label(void *block, struct block_identity identity);
/* Sets the checksum. */
void block_seal(void *block, size_t size, uint64_t seed);
/* Checks the checksum and the address. Returns NULL, or the check that failed. */
const char *block_verify(const void *block, size_t size, uint64_t seed, uint64_t address);
