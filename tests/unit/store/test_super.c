#include <errno.h>

#include "tests/unit/store/fixture.h"

TestSuite(super, .init = start_store, .fini = stop_store);

static struct disk_super *primary(void)
{
	return (struct disk_super *)disk.bytes;
}

static void reseal(void)
{
	block_seal(primary(), sizeof(struct disk_super), store.seed);
}

static void assert_refused(int err, const char *words)
{
	assert_result(reopen((struct store_options){0}), err);
	assert_reported(&disk, words);
}

Test(super, the_journal_grows_with_the_image_up_to_a_limit)
{
	struct super super;

	assert_ok(super_plan(&super, 4 << 20, 4096, &disk.reporter));
	assert_result(super.backup_block * 4096, 1 << 20);
	assert_ok(super_plan(&super, 1 << 30, 4096, &disk.reporter));
	assert_result(super.backup_block * 4096, 16 << 20);
	assert_ok(super_plan(&super, UINT64_C(1) << 40, 4096, &disk.reporter));
	assert_result(super.backup_block * 4096, 128 << 20);
}

Test(super, impossible_layouts_are_refused)
{
	struct super super;

	assert_result(super_plan(&super, (4 << 20) - 1, 4096, &disk.reporter), -ENOSPC);
	assert_reported(&disk, "at least 4 MiB");
	assert_result(super_plan(&super, 1 << 30, 3000, &disk.reporter), -EINVAL);
	assert_result(super_plan(&super, 1 << 30, 512, &disk.reporter), -EINVAL);
	assert_result(super_plan(&super, INT64_MAX, 1024, &disk.reporter), -EFBIG);
}

Test(super, only_a_salvage_falls_back_on_the_backup)
{
	uint64_t note = new_note(5);

	commit();
	memset(disk.bytes, 0, BLOCK);
	assert_refused(-EUCLEAN, "restore it from the backup");
	assert_ok(reopen((struct store_options){.salvage = true}));
	cr_assert_not_null(store.super_faults.primary);
	assert_result(read_note(note), 5);
}

Test(super, a_primary_older_than_its_backup_is_damage)
{
	struct disk_super old = *primary();

	commit();
	*primary() = old;
	assert_refused(-EUCLEAN, "older than its backup");
}

Test(super, a_foreign_image_is_refused)
{
	memset(disk.bytes, 0, BLOCKS * BLOCK);
	assert_refused(-EMEDIUMTYPE, "not a triefs image");
}

Test(super, a_truncated_image_is_refused)
{
	disk.device->size--;
	assert_refused(-ENODATA, "truncated");
}

Test(super, a_newer_version_is_refused)
{
	primary()->version = htole32(FORMAT_VERSION + 1);
	reseal();
	assert_refused(-EPROTONOSUPPORT, "newer");
}

Test(super, impossible_counts_are_damage_under_a_good_checksum)
{
	primary()->groups_ready = htole64(4);
	reseal();
	assert_refused(-EUCLEAN, "more groups");
}
