/*
 * The bytes of the store: block headers, the superblock and the layout of an image.
 * docs/format.md is the specification.
 *
 *   block 0      superblock
 *   then         two journal slots
 *   at 2^k bytes backup superblock
 *   then         groups, each a bitmap block and the blocks that it maps
 */
#pragma once

#include <assert.h>
#include <endian.h>
#include <stddef.h>
#include <stdint.h>

typedef uint16_t le16;
typedef uint32_t le32;
typedef uint64_t le64;

#define DISK_STRUCT __attribute__((packed, may_alias))
#define DISK_MAGIC(a, b, c, d) ((uint32_t)(a) | (b) << 8 | (c) << 16 | (uint32_t)(d) << 24)
#define MAGIC_SUPER DISK_MAGIC('T', 'R', 'F', 'S')
#define MAGIC_BITMAP DISK_MAGIC('B', 'M', 'A', 'P')

#define BLOCKS_MAX (UINT64_C(1) << 48)

enum {
	FORMAT_VERSION = 1,
	BLOCK_SIZE_MIN = 1024,
	BLOCK_SIZE_DEFAULT = 4096,
	BLOCK_SIZE_MAX = 65536,
	BLOCKS_MIN = 1024,
	BACKUP_BLOCK_MIN = 256,
	BACKUP_OFFSET_MAX = 128 << 20,
	UUID_SIZE = 16,
	HASH_KEY_SIZE = 16,
	LABEL_SIZE = 64,
};

/* No feature has been defined in any class. */
enum {
	FEATURES_READ_ONLY_COMPAT_KNOWN = 0,
	FEATURES_INCOMPAT_KNOWN = 0,
};

enum {
	/* Damage was seen, and no full check has passed since. */
	SUPER_DAMAGED = 1 << 0,
	/* The orphan list had no room, so any inode with no links is an orphan, listed or not. */
	SUPER_UNLISTED_ORPHANS = 1 << 1,
};

/* Begins every metadata block. What follows it is the payload. */
struct disk_header {
	le32 checksum; /* of every byte after it */
	le32 magic;
	le64 address;
	le64 owner;    /* an inode number, or 0 for the image itself */
	le64 sequence; /* the commit that wrote the block */
} DISK_STRUCT;

static_assert(sizeof(struct disk_header) == 32, "block header");
static_assert(offsetof(struct disk_header, address) == 8, "block header");

/* One sector, so that writing it is atomic: it is the commit record. */
struct disk_super {
	struct disk_header header;
	le32 version;
	le32 block_size;
	le64 features_compat;
	le64 features_read_only_compat;
	le64 features_incompat;
	uint8_t uuid[UUID_SIZE];
	uint8_t hash_key[HASH_KEY_SIZE];
	char label[LABEL_SIZE]; /* padded with NUL */
	le64 blocks;
	le64 backup_block;
	le64 groups_ready; /* later groups are empty, and their bitmaps are not yet written */
	le64 free_blocks;
	le64 journal_blocks; /* in slot (sequence % 2), awaiting replay */
	le64 tree_root;
	le64 next_inode;
	le64 inodes;
	le32 flags;
	uint8_t reserved[284];
} DISK_STRUCT;

static_assert(sizeof(struct disk_super) == 512, "superblock");
static_assert(offsetof(struct disk_super, version) == 32, "superblock");
static_assert(offsetof(struct disk_super, uuid) == 64, "superblock");
static_assert(offsetof(struct disk_super, blocks) == 160, "superblock");
static_assert(offsetof(struct disk_super, flags) == 224, "superblock");
