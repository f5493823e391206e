#include "fs/store/super.h"

#include <errno.h>
#include <inttypes.h>
#include <string.h>
#include <sys/param.h>

#include "fs/store/block.h"

/* The journal takes about this fraction of an image. */
enum {
	JOURNAL_SHARE = 64
};

struct run super_journal_slot(const struct super *super, uint64_t sequence)
{
	uint64_t length = (super->backup_block - 1) / 2;

	return (struct run){1 + sequence % 2 * length, length};
}

static uint64_t grouped_blocks(const struct super *super)
{
	return super->blocks - super->backup_block - 1;
}

uint64_t super_groups(const struct super *super)
{
	return howmany(grouped_blocks(super), super_group_size(super));
}

struct run super_group(const struct super *super, uint64_t group)
{
	uint64_t start = super->backup_block + 1 + group * super_group_size(super);

	return (struct run){start, MIN(super_group_size(super), super->blocks - start)};
}

uint64_t super_group_of(const struct super *super, uint64_t block)
{
	return (block - super->backup_block - 1) / super_group_size(super);
}

uint64_t super_capacity(const struct super *super)
{
	return grouped_blocks(super) - super_groups(super);
}

bool super_run_is_valid(const struct super *super, struct run run)
{
	if (run.start <= super->backup_block || run.start >= super->blocks)
		return false;

	uint64_t number = super_group_of(super, run.start);
	struct run group = super_group(super, number);

	return number < super->groups_ready && run.start > group.start && run.length > 0 &&
	       run.length <= run_end(group) - run.start;
}

static bool is_block_size(uint32_t size)
{
	return size >= BLOCK_SIZE_MIN && size <= BLOCK_SIZE_MAX && powerof2(size);
}

int super_plan(struct super *super, uint64_t size, uint32_t block_size,
	       const struct reporter *reporter)
{
	if (!is_block_size(block_size))
		return report(reporter, -EINVAL,
			      "the block size must be a power of two from %d to %d", BLOCK_SIZE_MIN,
			      BLOCK_SIZE_MAX);

	*super = (struct super){
		.block_size = block_size,
		.blocks = size / block_size,
		.backup_block = BACKUP_BLOCK_MIN,
	};
	if (super->blocks < BLOCKS_MIN)
		return report(reporter, -ENOSPC,
			      "too small: with %" PRIu32
			      "-byte blocks an image takes at least %" PRIu32 " MiB",
			      block_size, block_size * BLOCKS_MIN >> 20);
	if (super->blocks > BLOCKS_MAX)
		return report(reporter, -EFBIG, "too large: an image has at most 2^48 blocks");

	while (super->backup_block * 2 * block_size <= MIN(size / JOURNAL_SHARE, BACKUP_OFFSET_MAX))
		super->backup_block *= 2;
	super->free_blocks = super_capacity(super);
	return 0;
}

void super_start_small(struct super *super)
{
	super->blocks = MAX(BLOCKS_MIN, 2 * super->backup_block);
	super->free_blocks = super_capacity(super);
}

void super_encode(const struct super *super, uint64_t address, struct disk_super *disk)
{
	*disk = (struct disk_super){
		.version = htole32(FORMAT_VERSION),
		.block_size = htole32(super->block_size),
		.features_compat = htole64(super->features_compat),
		.features_read_only_compat = htole64(super->features_read_only_compat),
		.features_incompat = htole64(super->features_incompat),
		.blocks = htole64(super->blocks),
		.backup_block = htole64(super->backup_block),
		.groups_ready = htole64(super->groups_ready),
		.free_blocks = htole64(super->free_blocks),
		.journal_blocks = htole64(super->journal_blocks),
		.tree_root = htole64(super->tree_root),
		.next_inode = htole64(super->next_inode),
		.inodes = htole64(super->inodes),
		.flags = htole32(super->flags),
	};
	memcpy(disk->uuid, super->uuid, UUID_SIZE);
	memcpy(disk->hash_key, super->hash_key, HASH_KEY_SIZE);
	memcpy(disk->label, super->label, LABEL_SIZE);
	block_label(disk, (struct block_identity){MAGIC_SUPER, address, 0, super->sequence});
	block_seal(disk, sizeof(*disk), block_seed(super->uuid));
}

static void decode(const struct disk_super *disk, struct super *super)
{
	*super = (struct super){
		.sequence = le64toh(disk->header.sequence),
		.block_size = le32toh(disk->block_size),
		.flags = le32toh(disk->flags),
		.features_compat = le64toh(disk->features_compat),
		.features_read_only_compat = le64toh(disk->features_read_only_compat),
		.features_incompat = le64toh(disk->features_incompat),
		.blocks = le64toh(disk->blocks),
		.backup_block = le64toh(disk->backup_block),
		.groups_ready = le64toh(disk->groups_ready),
		.free_blocks = le64toh(disk->free_blocks),
		.journal_blocks = le64toh(disk->journal_blocks),
		.tree_root = le64toh(disk->tree_root),
		.next_inode = le64toh(disk->next_inode),
		.inodes = le64toh(disk->inodes),
	};
	memcpy(super->uuid, disk->uuid, UUID_SIZE);
	memcpy(super->hash_key, disk->hash_key, HASH_KEY_SIZE);
	memcpy(super->label, disk->label, LABEL_SIZE);
}

static const char *check_layout(const struct super *super)
{
	if (super->blocks < BLOCKS_MIN || super->blocks > BLOCKS_MAX)
		return "impossible size";
	if (super->backup_block < BACKUP_BLOCK_MIN || !powerof2(super->backup_block) ||
	    super->backup_block > BACKUP_OFFSET_MAX / super->block_size ||
	    super->backup_block > super->blocks / 2)
		return "impossible place for the backup";
	if (super->groups_ready > super_groups(super))
		return "more groups in use than exist";
	if (super->free_blocks > super_capacity(super))
		return "more free blocks than exist";
	if (super->journal_blocks > super_journal_slot(super, 0).length)
		return "a commit larger than the journal";
	if (super->sequence > INT64_MAX)
		return "impossible sequence number";
	return NULL;
}

/* One copy of the superblock, as found. */
struct copy {
	struct super super;
	uint32_t version;  /* 0 if it bears no triefs signature */
	bool sealed;       /* its checksum holds, so `version` can be believed */
	const char *fault; /* NULL if `super` can be used */
};

static struct copy parse(const struct disk_super *disk, uint64_t offset)
{
	struct copy copy = {.fault = "no triefs signature"};

	if (le32toh(disk->header.magic) != MAGIC_SUPER)
		return copy;

	decode(disk, &copy.super);
	copy.version = MAX(le32toh(disk->version), 1);
	uint64_t address = offset / MAX(copy.super.block_size, 1);

	copy.fault = block_verify(disk, sizeof(*disk), block_seed(disk->uuid), address);
	copy.sealed = !copy.fault;
	if (!copy.sealed)
		return copy;

	if (le32toh(disk->version) != FORMAT_VERSION)
		copy.fault = "unknown format version";
	else if (!is_block_size(copy.super.block_size))
		copy.fault = "impossible block size";
	else if (offset && address != copy.super.backup_block)
		copy.fault = "a backup in the wrong place";
	else
		copy.fault = check_layout(&copy.super);
	return copy;
}

static int read_copy(struct device *device, uint64_t offset, struct copy *copy)
{
	struct disk_super disk;

	*copy = (struct copy){.fault = "past the end of the image"};
	if (offset + sizeof(disk) > device->size)
		return 0;

	int err = device_read(device, offset, &disk, sizeof(disk));
	if (err)
		copy->fault = "unreadable";
	else
		*copy = parse(&disk, offset);
	return err;
}

/* Only the journal lies before the backup, so the first copy at a power of two is the one. */
static struct copy find_backup(struct device *device)
{
	struct copy copy = {0};

	for (uint64_t offset = BACKUP_BLOCK_MIN * BLOCK_SIZE_MIN; offset <= BACKUP_OFFSET_MAX;
	     offset *= 2) {
		if (read_copy(device, offset, &copy) == 0 && copy.sealed)
			break;
	}
	return copy;
}

/* Reads the backup that a sound primary points to, and holds the two against each other. */
static struct copy cross_check(struct device *device, struct copy *primary)
{
	const struct super *super = &primary->super;
	struct copy backup;

	if (read_copy(device, super->backup_block * super->block_size, &backup) || backup.fault)
		return backup;

	if (memcmp(backup.super.uuid, super->uuid, UUID_SIZE) != 0)
		backup.fault = "it belongs to another image";
	else if (backup.super.sequence > super->sequence)
		primary->fault = "older than its backup";
	return backup;
}

static int refuse_newer(const struct reporter *reporter, uint32_t version)
{
	return report(reporter, -EPROTONOSUPPORT,
		      "format version %" PRIu32
		      " is newer than this triefs reads (%d); upgrade triefs",
		      version, FORMAT_VERSION);
}

static int refuse_unusable(const struct copy *primary, const struct copy *backup,
			   const struct reporter *reporter)
{
	if (backup->sealed && backup->version > FORMAT_VERSION)
		return refuse_newer(reporter, backup->version);
	if (!backup->fault)
		return report(
			reporter, -EUCLEAN,
			"the superblock (block 0) is damaged: %s; run fsck.triefs -y to restore "
			"it from the backup",
			primary->fault);
	if (!primary->version && !backup->version)
		return report(reporter, -EMEDIUMTYPE, "not a triefs image");
	return report(reporter, -EUCLEAN,
		      "the superblock (block 0) is damaged: %s; no backup was found",
		      primary->fault);
}

static int check_usable(const struct super *super, uint64_t size, const struct reporter *reporter)
{
	uint64_t unknown = super->features_incompat & ~(uint64_t)FEATURES_INCOMPAT_KNOWN;

	if (unknown)
		return report(reporter, -EPROTONOSUPPORT,
			      "it uses features newer than this triefs (0x%" PRIx64
			      "); upgrade triefs",
			      unknown);
	if (size / super->block_size < super->blocks)
		return report(reporter, -ENODATA,
			      "truncated: it has %" PRIu64 " bytes, and its filesystem %" PRIu64,
			      size, super->blocks * super->block_size);
	return 0;
}

int super_load(struct device *device, bool may_use_backup, const struct reporter *reporter,
	       struct super *super, struct super_faults *faults)
{
	struct copy primary;

	int err = read_copy(device, 0, &primary);
	if (err && !may_use_backup)
		return report(reporter, err, "cannot read the superblock: %s", strerror(-err));
	if (primary.sealed && primary.version > FORMAT_VERSION)
		return refuse_newer(reporter, primary.version);

	struct copy backup = primary.fault ? find_backup(device) : cross_check(device, &primary);

	*faults = (struct super_faults){primary.fault, backup.fault};
	if (primary.fault && (backup.fault || !may_use_backup))
		return refuse_unusable(&primary, &backup, reporter);

	*super = primary.fault ? backup.super : primary.super;
	return check_usable(super, device->size, reporter);
}
