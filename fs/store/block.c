#include "fs/store/block.h"

#define XXH_INLINE_ALL
#include <xxhash.h>

static uint32_t checksum(const void *block, size_t size, uint64_t seed)
{
	size_t skipped = offsetof(struct disk_header, magic);

	return (uint32_t)XXH3_64bits_withSeed((const char *)block + skipped, size - skipped, seed);
}

uint64_t block_seed(const uint8_t uuid[UUID_SIZE])
{
	return XXH3_64bits(uuid, UUID_SIZE);
}

struct block_identity block_identify(const void *block)
{
	const struct disk_header *header = block;

	return (struct block_identity){
		.magic = le32toh(header->magic),
		.address = le64toh(header->address),
		.owner = le64toh(header->owner),
		.sequence = le64toh(header->sequence),
	};
}

void block_label(void *block, struct block_identity identity)
{
	*(struct disk_header *)block = (struct disk_header){
		.magic = htole32(identity.magic),
		.address = htole64(identity.address),
		.owner = htole64(identity.owner),
		.sequence = htole64(identity.sequence),
	};
}

void block_seal(void *block, size_t size, uint64_t seed)
{
	((struct disk_header *)block)->checksum = htole32(checksum(block, size, seed));
}

const char *block_verify(const void *block, size_t size, uint64_t seed, uint64_t address)
{
	const struct disk_header *header = block;

	if (le32toh(header->checksum) != checksum(block, size, seed))
		return "wrong checksum";
	if (le64toh(header->address) != address)
		return "it holds a block that belongs elsewhere";
	return NULL;
}
