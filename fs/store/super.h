/* The superblock, and the layout that follows from it. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#include "fs/store/device.h"
#include "fs/store/format.h"

/* struct disk_super in host byte order. */
struct super {
	uint64_t sequence;
	uint32_t block_size;
	uint32_t flags;
	uint64_t features_compat;
	uint64_t features_read_only_compat;
	uint64_t features_incompat;
	uint8_t uuid[UUID_SIZE];
	uint8_t hash_key[HASH_KEY_SIZE];
	char label[LABEL_SIZE + 1];
	uint64_t blocks;
	uint64_t backup_block;
	uint64_t groups_ready;
	uint64_t free_blocks;
	uint64_t journal_blocks;
	/* The store keeps these three for its user, and gives them no meaning. */
	uint64_t tree_root;
	uint64_t next_inode;
	uint64_t inodes;
};

/* A run of blocks. */
struct run {
	uint64_t start;
	uint64_t length;
};

static inline uint64_t run_end(struct run run)
{
	return run.start + run.length;
}

static inline size_t super_payload_size(const struct super *super)
{
	return super->block_size - sizeof(struct disk_header);
}

/* The journal slot that a commit uses. */
struct run super_journal_slot(const struct super *super, uint64_t sequence);

/* The blocks in a whole group, its bitmap included. The last group may have fewer. */
static inline uint64_t super_group_size(const struct super *super)
{
	return super_payload_size(super) * 8;
}

uint64_t super_groups(const struct super *super);
/* The blocks of a group. The first is its bitmap. */
struct run super_group(const struct super *super, uint64_t group);
/* The group of a block that lies past the backup superblock. */
uint64_t super_group_of(const struct super *super, uint64_t block);
/* How many blocks can be allocated in an empty image. */
uint64_t super_capacity(const struct super *super);
/* Whether the allocator could have given out this run: inside one ready group, off its bitmap. */
bool super_run_is_valid(const struct super *super, struct run run);

/* Lays out an empty image of `size` bytes. Every failure is reported. */
int super_plan(struct super *super, uint64_t size, uint32_t block_size,
	       const struct reporter *reporter);

/* Cuts a plan down to the fewest blocks that its journal allows. */
void super_start_small(struct super *super);

/* Encodes and seals the copy that belongs in block `address`. */
void super_encode(const struct super *super, uint64_t address, struct disk_super *disk);

/* What is wrong with each copy of the superblock, or NULL. */
struct super_faults {
	const char *primary;
	const char *backup;
};

/*
 * Loads the superblock, from the backup if the primary is at fault and `may_use_backup`. Refuses
 * an image that is foreign (-EMEDIUMTYPE), too new (-EPROTONOSUPPORT), truncated (-ENODATA) or
 * damaged (-EUCLEAN). Every failure is reported.
 */
int super_load(struct device *device, bool may_use_backup, const struct reporter *reporter,
	       struct super *super, struct super_faults *faults);
