#include "tests/unit/core/fixture.h"

struct disk disk;
struct fs *fs;

static struct fs_options options(void)
{
	return (struct fs_options){
		.cache_size = 256 * BLOCK,
		.count_holds = true,
		.reporter = disk.reporter,
	};
}

void start_fs(void)
{
	struct fs_layout layout = {.size = BLOCKS * BLOCK, .block_size = BLOCK};

	/* Twice the size, to leave room to grow. */
	disk_open(&disk, 2 * layout.size);
	struct fs_options chosen = options();

	assert_ok(fs_format(disk.device, &layout, &chosen, &fs));
}

void stop_fs(void)
{
	fs_abandon(fs);
	disk_close(&disk);
}

static void open_again(void)
{
	struct fs_options chosen = options();

	assert_ok(fs_open(disk.device, &chosen, &fs));
}

void remount(void)
{
	assert_ok(fs_close(fs));
	open_again();
}

void crash_after_commit(void)
{
	assert_ok(fs_commit(fs));
	fs_abandon(fs);
	open_again();
}

uint64_t make(uint64_t dir, const char *name, mode_t mode)
{
	struct stat status;

	assert_ok(fs_create(fs, dir, name_of(name), &(struct fs_node){.mode = mode}, &status));
	assert_ok(fs_forget(fs, status.st_ino, 1));
	return status.st_ino;
}

uint64_t find(uint64_t dir, const char *name)
{
	struct stat status;

	int err = fs_lookup(fs, dir, name_of(name), &status);
	if (err == -ENOENT)
		return 0;
	assert_ok(err);
	assert_ok(fs_forget(fs, status.st_ino, 1));
	return status.st_ino;
}

struct stat status_of(uint64_t ino)
{
	struct stat status;

	assert_ok(fs_getattr(fs, ino, &status));
	return status;
}

uint64_t free_blocks(void)
{
	struct statvfs status;

	assert_ok(fs_statfs(fs, &status));
	return status.f_bfree;
}

const char *numbered(size_t number)
{
	static char name[32];

	snprintf(name, sizeof(name), "n%zu", number);
	return name;
}
