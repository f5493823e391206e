#include "tests/unit/store/fixture.h"

struct disk disk;
struct store store;
const struct block_type note_type = {DISK_MAGIC('N', 'O', 'T', 'E'), "note", NULL};

static struct store_options complete(struct store_options options)
{
	options.cache_size = CACHE_BLOCKS * BLOCK;
	options.reporter = disk.reporter;
	return options;
}

void start_store(void)
{
	struct store_options options;
	struct super super;

	disk_open(&disk, BLOCKS * BLOCK);
	options = complete((struct store_options){0});
	assert_ok(super_plan(&super, BLOCKS * BLOCK, BLOCK, &disk.reporter));
	assert_ok(store_create(&store, disk.device, &options, &super));
	commit();
}

void stop_store(void)
{
	store_destroy(&store);
	disk_close(&disk);
}

void commit(void)
{
	assert_ok(journal_freeze(&store));
	assert_ok(journal_write(&store));
	journal_retire(&store);
}

int reopen(struct store_options options)
{
	options = complete(options);
	store_destroy(&store);
	return store_open(&store, disk.device, &options);
}

uint64_t new_note(uint64_t number)
{
	uint64_t address;
	void *payload;

	assert_ok(store_new_block(&store, &note_type, OWNER, &address, &payload));
	memcpy(payload, &number, sizeof(number));
	return address;
}

void change_note(uint64_t address, uint64_t number)
{
	void *payload;

	assert_ok(store_write(&store, address, &note_type, OWNER, &payload));
	memcpy(payload, &number, sizeof(number));
}

uint64_t read_note(uint64_t address)
{
	const void *payload;
	uint64_t number;

	assert_ok(store_read(&store, address, &note_type, OWNER, &payload));
	memcpy(&number, payload, sizeof(number));
	return number;
}
