/* One repair must leave an image that checks clean, reads whole, and stays clean in use. */
#include "tests/fuzz/target.h"

#include "fs/core/volume.h"
#include "fsck/fsck.h"

enum {
	CACHE_SIZE = 48 * SAMPLE_BLOCK
};

static enum fsck_status run(struct device *device, enum fsck_mode mode)
{
	struct fsck_options options = {
		.mode = mode, .cache_size = CACHE_SIZE, .reporter = fuzz_reporter()};

	return fsck_run(device, &options, NULL);
}

/* It also refuses an image that is truncated or too new, which an edit can make of this one. */
static bool has_superblock(struct device *device)
{
	struct super super;

	return super_load(device, true, &(struct reporter){0}, &super, &(struct super_faults){0}) ==
		       0 &&
	       !super.features_read_only_compat;
}

static void use(struct device *device, uint64_t seed)
{
	static struct view view;
	struct fs_options options = {
		.cache_size = CACHE_SIZE, .atime = FS_NOATIME, .reporter = fuzz_reporter()};
	struct fs *fs;

	REQUIRE(fs_open(device, &options, &fs) == 0);
	view_take(fs, &view);
	REQUIRE(view_is_whole(&view));

	/* An image with no inode numbers left calls that damage. */
	bool has_numbers = fs->store.super.next_inode < INO_MAX / 2;

	REQUIRE(!has_numbers || change_everything(fs, &view, seed));
	(void)fs_close(fs);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	struct device *device = open_edited_sample(data, size);
	bool is_usable = has_superblock(device);
	enum fsck_status status = run(device, FSCK_REPAIR);

	REQUIRE((status == FSCK_FAILED) == !is_usable);
	if (status == FSCK_DAMAGED) {
		REQUIRE(strstr(last_line(), "no free blocks are left"));
	} else if (is_usable) {
		REQUIRE(run(device, FSCK_CHECK) == FSCK_CLEAN);
		use(device, size ? *data : 0);
		REQUIRE(run(device, FSCK_CHECK) == FSCK_CLEAN);
	}
	REQUIRE(device_close(device) == 0);
	return 0;
}
