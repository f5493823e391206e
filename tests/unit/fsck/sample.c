#include "tests/unit/fsck/sample.h"

#include <stdlib.h>

#include "fs/core/acl.h"
#include "fs/core/extent.h"
#include "fs/store/bits.h"
#include "tests/support/random.h"

enum {
	SCATTERED_EXTENTS = 40,
	LATE_NAMES = 12,
};

void require_failed(const char *condition, const char *file, int line)
{
	fprintf(stderr, "%s:%d: not true: %s\n", file, line, condition);
	abort();
}

static uint64_t make(struct fs *fs, uint64_t dir, const char *name, struct fs_node node)
{
	struct stat status;

	REQUIRE(fs_create(fs, dir, name_of(name), &node, &status) == 0);
	REQUIRE(fs_forget(fs, status.st_ino, 1) == 0);
	return status.st_ino;
}

static uint64_t make_directory(struct fs *fs, uint64_t dir, const char *name)
{
	return make(fs, dir, name, (struct fs_node){.mode = S_IFDIR | 0755});
}

static void fill(struct fs *fs, uint64_t ino, size_t size, uint64_t offset)
{
	uint8_t bytes[4 * SAMPLE_BLOCK];

	random_fill(&(uint64_t){ino << 32 | offset}, bytes, size);
	REQUIRE(fs_write(fs, ino, bytes, size, offset) == (ssize_t)size);
}

static uint64_t make_file(struct fs *fs, uint64_t dir, const char *name, size_t size)
{
	uint64_t ino = make(fs, dir, name, (struct fs_node){.mode = S_IFREG | 0644});

	fill(fs, ino, size, 0);
	return ino;
}

struct long_name {
	char text[100];
};

/* Long and unlike the others, so that a few fill a bucket. */
static struct long_name long_name(uint64_t number)
{
	struct long_name name = {0};

	for (size_t i = 0; i + 1 < sizeof(name.text); i++)
		name.text[i] = (char)('a' + random_below(&number, 26));
	return name;
}

static void add_names(struct fs *fs, uint64_t dir, unsigned from, unsigned to)
{
	for (unsigned i = from; i < to; i++) {
		if (i % 16 == 5)
			make_file(fs, make_directory(fs, dir, long_name(i).text), "child", 9);
		else
			make_file(fs, dir, long_name(i).text, i % 16 == 9 ? 700 : 8);
	}
}

static void add_attributes(struct fs *fs, uint64_t ino, const char *acl_name)
{
	/* u::rw-, u:7:r--, g::r--, m::r--, o::--- */
	static const uint8_t acl[] = {2, 0, 0, 0, 1, 0, 6,  0, 0, 0, 0, 0, 2, 0,  4,
				      0, 7, 0, 0, 0, 4, 0,  4, 0, 0, 0, 0, 0, 16, 0,
				      4, 0, 0, 0, 0, 0, 32, 0, 0, 0, 0, 0, 0, 0};
	uint8_t value[1200];

	random_fill(&(uint64_t){ino}, value, sizeof(value));
	REQUIRE(fs_setxattr(fs, ino, "user.short", value, 5, 0) == 0);
	REQUIRE(fs_setxattr(fs, ino, "user.long", value, sizeof(value), 0) == 0);
	REQUIRE(fs_setxattr(fs, ino, acl_name, acl, sizeof(acl), 0) == 0);
}

static void add_one_of_everything(struct fs *fs)
{
	char target[700] = {0};
	struct stat status;
	uint64_t dir = FS_ROOT;

	make_file(fs, FS_ROOT, "inline", 100);
	uint64_t plain = make_file(fs, FS_ROOT, "plain", 3500);
	REQUIRE(fs_link(fs, plain, FS_ROOT, name_of("link"), &status) == 0);
	add_attributes(fs, make_file(fs, FS_ROOT, "attributes", 2000), ACL_ACCESS_NAME);
	make(fs, FS_ROOT, "device", (struct fs_node){.mode = S_IFCHR | 0600, .device = 0x103});
	memset(target, 't', sizeof(target) - 1);
	make(fs, FS_ROOT, "symlink", (struct fs_node){.mode = S_IFLNK, .target = target});

	uint64_t scattered = make_file(fs, FS_ROOT, "scattered", SAMPLE_BLOCK);
	for (uint64_t i = 1; i < SCATTERED_EXTENTS; i++)
		fill(fs, scattered, SAMPLE_BLOCK, 2 * i * SAMPLE_BLOCK);

	for (const char *name = "a\0b\0c\0"; *name; name += 2)
		dir = make_directory(fs, dir, name);
	make_file(fs, dir, "deep", 1500);
	add_attributes(fs, dir, ACL_DEFAULT_NAME);
}

/* Leaves sound but dead leaves and buckets behind. */
static void churn(struct fs *fs, uint64_t dir)
{
	for (unsigned i = 0; i < 30; i++)
		make_file(fs, dir, long_name(1000 + i).text, 8);
	REQUIRE(fs_commit(fs) == 0);
	for (unsigned i = 0; i < 30; i++)
		REQUIRE(fs_unlink(fs, dir, name_of(long_name(1000 + i).text)) == 0);
	REQUIRE(fs_commit(fs) == 0);
}

static uint64_t reserve_dead_block(struct fs *fs, const uint8_t *image)
{
	uint64_t ino = make_file(fs, FS_ROOT, "reserved", 0);
	const le64 *bitmap = block_payload(block_at(image, BACKUP_BLOCK_MIN + 1));
	uint64_t dead = BACKUP_BLOCK_MIN + 1;

	REQUIRE(fs_commit(fs) == 0);
	while (bits_test(bitmap, dead - BACKUP_BLOCK_MIN - 1) ||
	       block_identify(block_at(image, dead)).magic != MAGIC_NODE)
		REQUIRE(++dead < SAMPLE_BLOCKS);

	struct inode inode;
	struct extent extent = {.length = 1, .start = dead};

	REQUIRE(inode_read(fs, ino, &inode) == 0);
	REQUIRE(extent_fill(fs, &inode, &extent, EXTENT_UNWRITTEN) == 0 && extent.start == dead);
	REQUIRE(inode_write(fs, &inode) == 0);
	return dead;
}

static void list_metadata(struct sample *sample, uint64_t reserved)
{
	uint64_t first = super_group(&sample->super, 0).start;
	const le64 *bitmap = block_payload(block_at(sample->bytes, first));

	sample->metadata[sample->metadata_count++] = 0;
	sample->metadata[sample->metadata_count++] = sample->super.backup_block;
	for (uint64_t address = first; address < SAMPLE_BLOCKS; address++) {
		if (bits_test(bitmap, address - first) && address != reserved &&
		    !block_verify(block_at(sample->bytes, address), SAMPLE_BLOCK,
				  block_seed(sample->super.uuid), address))
			sample->metadata[sample->metadata_count++] = address;
	}
}

void sample_build(struct sample *sample, unsigned names)
{
	struct fs_options options = {
		.cache_size = SAMPLE_SIZE * 4,
		.count_holds = true,
		.fixed_time = &(struct timespec){1000000000, 1},
	};
	struct fs_layout layout = {.size = SAMPLE_SIZE, .block_size = SAMPLE_BLOCK};
	uint64_t dirs[INDEX_KINDS];
	struct device *device;
	struct stat held;
	struct fs *fs;

	memset(sample, 0, sizeof(*sample));
	REQUIRE(device_open_memory(sample->bytes, SAMPLE_SIZE, &device) == 0);
	REQUIRE(fs_format(device, &layout, &options, &fs) == 0);
	for (enum index_kind kind = 0; kind < INDEX_KINDS; kind++) {
		const char *name = index_kind_name(kind);

		dirs[kind] = make_directory(fs, FS_ROOT, name);
		REQUIRE(fs_setxattr(fs, dirs[kind], FS_XATTR_INDEX, name, strlen(name), 0) == 0);
		add_names(fs, dirs[kind], 0, names);
	}
	add_one_of_everything(fs);
	churn(fs, dirs[INDEX_MLTH]);
	uint64_t reserved = reserve_dead_block(fs, sample->bytes);
	REQUIRE(fs_commit(fs) == 0);
	memcpy(sample->earlier, sample->bytes, SAMPLE_SIZE);

	add_names(fs, dirs[INDEX_MLTH], names, names + LATE_NAMES);
	fill(fs, dirs[INDEX_MLTH] + 1, 400, 0);
	make_file(fs, FS_ROOT, "orphan", 2000);
	REQUIRE(fs_lookup(fs, FS_ROOT, name_of("orphan"), &held) == 0);
	REQUIRE(fs_unlink(fs, FS_ROOT, name_of("orphan")) == 0);
	REQUIRE(fs_commit(fs) == 0);
	memcpy(sample->crashed, sample->bytes, SAMPLE_SIZE);

	REQUIRE(fs_close(fs) == 0);
	REQUIRE(super_load(device, false, &options.reporter, &sample->super,
			   &(struct super_faults){0}) == 0);
	REQUIRE(device_close(device) == 0);
	list_metadata(sample, reserved);
}

size_t sample_sealed_size(const struct sample *sample, uint64_t address)
{
	return address == 0 || address == sample->super.backup_block ? sizeof(struct disk_super)
								     : SAMPLE_BLOCK;
}

void sample_reseal(const struct sample *sample, uint8_t *image, uint64_t address)
{
	block_seal(block_at(image, address), sample_sealed_size(sample, address),
		   block_seed(sample->super.uuid));
}
