/* Modes, the journal, interruption, failures and lack of space. */
#include "tests/unit/fsck/fixture.h"

#include "tests/support/random.h"

TestSuite(runs, .init = start_sample, .fini = stop_sample);

static struct disk_super *primary(void)
{
	return (struct disk_super *)disk.bytes;
}

static uint64_t trie_page(void)
{
	return block_of(MAGIC_TRIE, FS_ROOT + 1, 0);
}

Test(runs, a_clean_image_is_not_written_to)
{
	for (enum fsck_mode mode = FSCK_CHECK; mode <= FSCK_REPAIR; mode++)
		assert_ok(run(mode));
	cr_assert_not(has_said("\n"));
	assert_ok(memcmp(disk.bytes, sample.bytes, SAMPLE_SIZE));
}

Test(runs, a_journal_and_an_orphan_that_await_replay_are_clean)
{
	struct fsck_summary summary;

	memcpy(disk.bytes, sample.crashed, SAMPLE_SIZE);
	assert_ok(fsck_run(disk.device, &(struct fsck_options){0}, &summary));
	cr_assert(summary.orphans == 1 && primary()->journal_blocks);
	assert_ok(memcmp(disk.bytes, sample.crashed, SAMPLE_SIZE));

	assert_ok(run(FSCK_REPAIR));
	assert_ok(fsck_run(disk.device, &(struct fsck_options){0}, &summary));
	cr_assert(summary.orphans == 0 && !primary()->journal_blocks);
	assert_kept(NULL, NULL);
}

/* Puts back the blocks that the last commit logged, as if none had been copied home yet. */
static struct run crash_before_checkpoint(void)
{
	memcpy(disk.bytes, sample.crashed, SAMPLE_SIZE);

	struct run slot = super_journal_slot(&sample.super, le64toh(primary()->header.sequence));

	slot.length = le64toh(primary()->journal_blocks);
	for (uint64_t copy = slot.start; copy < run_end(slot); copy++) {
		uint64_t home = block_identify(block_at(disk.bytes, copy)).address;

		memcpy(block_at(disk.bytes, home), block_at(sample.earlier, home), SAMPLE_BLOCK);
	}
	return slot;
}

static bool is_in_last_commit(const void *first_new, const struct sighting *sighting,
			      enum fact fact)
{
	/* That commit also wrote to the first file. */
	if (sighting->ino >= *(const uint64_t *)first_new || sighting->ino == FS_ROOT + 2)
		return true;
	return fact != FACT_LOOKUP && is_about_names(NULL, sighting, fact);
}

Test(runs, a_damaged_journal_block_costs_nothing_from_before_its_commit)
{
	uint64_t first_new = le64toh(((struct disk_super *)sample.earlier)->next_inode);
	struct run slot = crash_before_checkpoint();

	cr_assert(slot.length > 5);
	for (uint64_t copy = slot.start; copy < run_end(slot); copy++) {
		crash_before_checkpoint();
		destroy(copy);
		assert_repairs(FSCK_REPAIR, "the journal is damaged in 1 of");
		assert_kept(is_in_last_commit, &first_new);
	}
}

Test(runs, a_block_that_missed_a_write_costs_nothing_from_before_it)
{
	uint64_t first_new = le64toh(((struct disk_super *)sample.earlier)->next_inode);
	struct run slot = crash_before_checkpoint();

	for (uint64_t copy = slot.start; copy < run_end(slot); copy++) {
		uint64_t home = block_identify(block_at(sample.crashed, copy)).address;

		restore_sample();
		memcpy(block_at(disk.bytes, home), block_at(sample.earlier, home), SAMPLE_BLOCK);
		cr_assert_leq(run(FSCK_REPAIR), FSCK_REPAIRED);
		assert_ok(run(FSCK_CHECK));
		assert_kept(is_in_last_commit, &first_new);
	}
}

Test(runs, a_glance_passes_an_image_until_a_mount_meets_its_damage)
{
	struct fsck_options boot = {.mode = FSCK_PREEN, .trust_clean = true};

	destroy(trie_page());
	assert_ok(run_with(disk.device, boot));

	open_fs((struct fs_options){0});
	assert_result(fs_lookup(fs, ino_at("mlth"), name_of("x"), &(struct stat){0}), -EUCLEAN);
	close_fs();
	cr_assert(le32toh(primary()->flags) & SUPER_DAMAGED);

	assert_result(run_with(disk.device, boot), FSCK_REPAIRED);
	cr_assert_not(primary()->flags);
}

Test(runs, a_clean_check_clears_the_flag_only_if_it_may_write)
{
	primary()->flags = htole32(SUPER_DAMAGED);
	sample_reseal(&sample, disk.bytes, 0);
	assert_ok(run(FSCK_CHECK));
	cr_assert(primary()->flags);
	assert_ok(run(FSCK_PREEN));
	cr_assert_not(primary()->flags);
}

Test(runs, damage_that_preening_leaves_is_flagged)
{
	destroy(block_of(MAGIC_BUCKET, FS_ROOT + 1, 0));
	assert_result(run(FSCK_PREEN), FSCK_DAMAGED);
	assert_result(run_with(disk.device, (struct fsck_options){FSCK_PREEN, .trust_clean = true}),
		      FSCK_DAMAGED);
}

static bool decline(void *context, bool loses_data)
{
	*(bool *)context = loses_data;
	return false;
}

Test(runs, a_declined_repair_writes_nothing)
{
	uint64_t bucket = block_of(MAGIC_BUCKET, FS_ROOT + 1, 0);
	bool warned = false;

	destroy(bucket);
	assert_result(run_with(disk.device, (struct fsck_options){FSCK_REPAIR, .confirm = decline,
								  .context = &warned}),
		      FSCK_DAMAGED);
	cr_assert(warned);
	memcpy(block_at(disk.bytes, bucket), block_at(sample.bytes, bucket), SAMPLE_BLOCK);
	assert_ok(memcmp(disk.bytes, sample.bytes, SAMPLE_SIZE));
}

Test(runs, an_image_with_unknown_features_is_not_judged)
{
	primary()->features_read_only_compat = htole64(1);
	sample_reseal(&sample, disk.bytes, 0);
	assert_result(run(FSCK_CHECK), FSCK_FAILED);
	assert_said("upgrade triefs");
}

/* Fails one call. A failed write or flush is a power cut, which keeps some of the unflushed writes.
 */
struct failing_device {
	struct device device;
	bool fails_reads;
	int64_t calls_left;
	uint64_t random;
	uint8_t live[SAMPLE_SIZE];
};

static int failing_read(struct device *device, uint64_t offset, void *buffer, size_t size)
{
	struct failing_device *failing = (struct failing_device *)device;

	if (failing->fails_reads && failing->calls_left-- == 0)
		return -EIO;
	memcpy(buffer, failing->live + offset, size);
	return 0;
}

static int failing_write(struct device *device, uint64_t offset, const struct iovec *parts,
			 int count)
{
	struct failing_device *failing = (struct failing_device *)device;

	if (!failing->fails_reads && failing->calls_left-- <= 0)
		return -EIO;
	for (int i = 0; i < count; offset += parts[i++].iov_len) {
		memcpy(failing->live + offset, parts[i].iov_base, parts[i].iov_len);
		for (uint64_t at = offset; at < offset + parts[i].iov_len;
		     at += DEVICE_SECTOR_SIZE) {
			if (random_below(&failing->random, 2))
				memcpy(disk.bytes + at, failing->live + at, DEVICE_SECTOR_SIZE);
		}
	}
	return 0;
}

static int failing_flush(struct device *device)
{
	struct failing_device *failing = (struct failing_device *)device;

	if (!failing->fails_reads && failing->calls_left-- <= 0)
		return -EIO;
	memcpy(disk.bytes, failing->live, SAMPLE_SIZE);
	return 0;
}

/* Fails every `step`th call of a repair in turn, and then lets a second repair finish. */
static void interrupt_everywhere(bool fails_reads, int64_t step, excuse_fn *is_excused)
{
	static const struct device_ops ops = {
		.read = failing_read, .write = failing_write, .flush = failing_flush};
	static struct failing_device failing;
	static uint8_t damaged[SAMPLE_SIZE];
	/* A small cache makes many commits, and writes new blocks ahead of them. */
	struct fsck_options options = {.mode = FSCK_REPAIR, .cache_size = 64 * SAMPLE_BLOCK};
	int64_t calls = 0;

	memcpy(damaged, disk.bytes, SAMPLE_SIZE);
	do {
		failing.device = (struct device){&ops, SAMPLE_SIZE};
		failing.fails_reads = fails_reads;
		failing.random = (uint64_t)(failing.calls_left = calls);
		memcpy(failing.live, damaged, SAMPLE_SIZE);
		memcpy(disk.bytes, damaged, SAMPLE_SIZE);

		enum fsck_status status = run_with(&failing.device, options);

		cr_assert(status == FSCK_REPAIRED || (status == FSCK_FAILED && has_said("cannot ")),
			  "status %d at call %d", status, (int)calls);
		cr_assert_leq(run(FSCK_REPAIR), FSCK_REPAIRED);
		assert_ok(run(FSCK_CHECK));
		assert_kept(is_excused, NULL);
		calls += step;
	} while (failing.calls_left < 0);
	printf("%d interruptions\n", (int)(calls / step));
	cr_assert_gt(calls / step, 20);
}

static void destroy_branches(void)
{
	destroy(sample.super.tree_root);
	destroy(trie_page());
	destroy(0);
}

Test(runs, a_power_cut_at_any_write_of_a_rebuild_loses_nothing)
{
	destroy_branches();
	interrupt_everywhere(false, 1, NULL);
}

Test(runs, a_power_cut_at_any_write_of_a_salvage_loses_no_content)
{
	destroy(block_of(MAGIC_BUCKET, FS_ROOT + 1, 0));
	destroy(block_of(MAGIC_BITMAP, 0, 0));
	interrupt_everywhere(false, 1, is_about_names);
}

Test(runs, a_read_error_is_not_taken_for_damage)
{
	destroy_branches();
	interrupt_everywhere(true, 23, NULL);
}

static void fill_image(void)
{
	static const char zeros[SAMPLE_BLOCK];
	struct stat status;
	uint64_t size = 0;

	assert_ok(fs_create(fs, ino_at("a"), name_of("filler"), &(struct fs_node){.mode = S_IFREG},
			    &status));
	while (fs_write(fs, status.st_ino, zeros, sizeof(zeros), size) > 0)
		size += sizeof(zeros);
}

Test(runs, a_directory_larger_than_the_free_space_is_rebuilt)
{
	char name[NAME_LENGTH_MAX];
	struct index_stats stats;
	uint64_t random = 1;
	int err;

	open_fs((struct fs_options){0});
	do {
		for (size_t i = 0; i < sizeof(name); i++)
			name[i] = (char)('a' + random_below(&random, 26));
		err = fs_link(fs, ino_at("inline"), ino_at("mlth"),
			      (struct name){name, sizeof(name)}, &(struct stat){0});
	} while (!err && allocator_available(&fs->store) > 100);
	fill_image();
	assert_ok(fs_index_stats(fs, ino_at("mlth"), &stats));
	cr_assert_gt(stats.buckets, 4 * fs->store.super.free_blocks);
	view_take(fs, &before);
	close_fs();

	for (uint64_t address = 0; address < SAMPLE_BLOCKS; address++) {
		if (block_identify(block_at(disk.bytes, address)).magic == MAGIC_TRIE)
			destroy(address);
	}
	assert_repairs(FSCK_PREEN, "rebuilding it from its buckets");
	assert_kept(NULL, NULL);
}

Test(runs, a_repair_that_has_no_room_says_so_and_ends_once_the_image_is_larger)
{
	struct inode inode;
	struct extent extent;

	/* Two files that share more than there is room to copy. */
	open_fs((struct fs_options){0});
	fill_image();
	assert_ok(inode_read(fs, ino_at("reserved"), &inode));
	for (uint64_t block = 0; extent_map(fs, ino_at("a/filler"), block, &extent) == 0 &&
				 extent.state == EXTENT_WRITTEN;
	     block = extent_end(&extent)) {
		struct disk_extent twin = {htole64(extent.start), htole32((uint32_t)extent.length),
					   0};

		assert_ok(tree_put(&fs->tree, key_of(inode.ino, ITEM_EXTENT, block + 1), &twin,
				   sizeof(twin)));
	}
	close_fs();

	assert_result(run(FSCK_REPAIR), FSCK_DAMAGED);
	assert_said("make the image larger");

	struct disk small = disk;

	disk_open(&disk, 4 * SAMPLE_SIZE);
	memcpy(disk.bytes, small.bytes, SAMPLE_SIZE);
	disk_close(&small);
	assert_result(run(FSCK_REPAIR), FSCK_REPAIRED);
	assert_ok(run(FSCK_CHECK));
}
