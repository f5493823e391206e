/* Repair from a backup superblock that a crash left one commit behind the other blocks. */
#include "tests/unit/fsck/fixture.h"

#include "tests/support/random.h"

enum {
	IMAGE_SIZE = 24 << 20,
	TWO_GROUPS = 18 << 20,
	OLD_FILES = 300,
	NEW_FILES = 3000,
};

static struct super super;
static uint8_t earlier[IMAGE_SIZE];

static void format(void)
{
	struct fs_layout layout = {.size = IMAGE_SIZE, .block_size = SAMPLE_BLOCK};

	disk_open(&disk, IMAGE_SIZE);
	assert_ok(fs_format(disk.device, &layout, &(struct fs_options){0}, &fs));
}

TestSuite(backup, .init = format, .fini = stop_sample);

struct label {
	char text[24];
};

/* In no order, so that new names split the buckets of old ones. */
static struct label label_of(uint64_t number)
{
	struct label label = {0};

	snprintf(label.text, sizeof(label.text), "%llx", (unsigned long long)random_next(&number));
	return label;
}

static uint64_t create(const char *name)
{
	struct stat status;

	assert_ok(fs_create(fs, FS_ROOT, name_of(name), &(struct fs_node){.mode = S_IFREG | 0644},
			    &status));
	return status.st_ino;
}

static void fill(uint64_t ino, uint64_t number)
{
	assert_result(fs_write(fs, ino, label_of(number).text, sizeof(struct label), 0),
		      sizeof(struct label));
}

static void undo_write(uint64_t address)
{
	memcpy(block_at(disk.bytes, address), block_at(earlier, address), SAMPLE_BLOCK);
}

static void commit(void)
{
	assert_ok(fs_commit(fs));
	fs_get_super(fs, &super);
}

static void create_files(uint64_t first, uint64_t count)
{
	for (uint64_t number = first; number < first + count; number++)
		fill(create(label_of(number).text), number);
}

/*
 * Commits old files, and then `ballast` bytes and new files. Puts the backup back by one commit,
 * and returns the number of groups that it does not know of.
 */
static uint64_t crash_with_stale_backup(uint64_t ballast)
{
	create_files(0, OLD_FILES);
	commit();
	memcpy(earlier, disk.bytes, IMAGE_SIZE);

	struct super old = super;

	assert_ok(fs_fallocate(fs, create("ballast"), 0, 0, ballast));
	create_files(OLD_FILES, NEW_FILES);
	commit();
	fs_abandon(fs);

	cr_assert_eq(super.sequence, old.sequence + 1);
	undo_write(super.backup_block);
	return super.groups_ready - old.groups_ready;
}

/* The blocks that the last commit logged. */
static struct run logged_copies(void)
{
	return (struct run){super_journal_slot(&super, super.sequence).start,
			    le64toh(((struct disk_super *)disk.bytes)->journal_blocks)};
}

/* Undoes the home write of every `step`th logged block. */
static void undo_home_writes(uint64_t step)
{
	struct run copies = logged_copies();

	cr_assert_gt(copies.length, step);
	for (uint64_t copy = copies.start; copy < run_end(copies); copy += step)
		undo_write(block_identify(block_at(disk.bytes, copy)).address);
}

static void assert_repair_keeps(uint64_t files)
{
	destroy(0);
	assert_result(run(FSCK_REPAIR), FSCK_REPAIRED);
	assert_ok(run(FSCK_CHECK));

	open_fs((struct fs_options){.read_only = true});
	fs_get_super(fs, &super);
	for (uint64_t number = 0; number < files; number++) {
		struct label expected = label_of(number);
		struct label found;

		assert_result(fs_read(fs, ino_at(expected.text), &found, sizeof(found), 0),
			      sizeof(found));
		cr_assert_str_eq(found.text, expected.text);
	}
	close_fs();
}

Test(backup, a_commit_that_is_all_home_loses_no_file)
{
	assert_result(crash_with_stale_backup(SAMPLE_BLOCK), 0);
	assert_repair_keeps(OLD_FILES + NEW_FILES);
}

Test(backup, nor_does_one_that_opened_groups)
{
	assert_result(crash_with_stale_backup(TWO_GROUPS), 2);
	assert_repair_keeps(OLD_FILES + NEW_FILES);
}

Test(backup, a_commit_that_is_partly_home_is_completed)
{
	assert_result(crash_with_stale_backup(TWO_GROUPS), 2);
	undo_home_writes(2);
	assert_repair_keeps(OLD_FILES + NEW_FILES);
}

Test(backup, a_commit_that_may_not_have_finished_is_left_out)
{
	assert_result(crash_with_stale_backup(TWO_GROUPS), 2);
	undo_home_writes(1);
	assert_repair_keeps(OLD_FILES);
	cr_assert_eq(super.inodes, 1 + OLD_FILES);
}
