#include "tests/crash/recovery.h"

#include <errno.h>
#include <inttypes.h>
#include <string.h>

#include "fsck/fsck.h"
#include "tests/crash/inspect.h"

enum {
	FSCK_CACHE_SIZE = 1 << 20,
	NEWCOMER_SIZE = 20 << 10,
};

static bool passes_fsck(struct device *device, struct complaint *complaint)
{
	struct fsck_options options = {
		.mode = FSCK_CHECK,
		.cache_size = FSCK_CACHE_SIZE,
		.reporter = complaint_reporter(complaint),
	};
	enum fsck_status status = fsck_run(device, &options, NULL);

	return status == FSCK_CLEAN || complain(complaint, "fsck gave %d", status);
}

static bool open_fs(struct device *device, const struct trial *trial, bool read_only,
		    struct fs **fs, struct complaint *complaint)
{
	struct fs_options options = {
		.cache_size = trial->workload->cache_size,
		.read_only = read_only,
		.atime = FS_NOATIME,
		.reporter = complaint_reporter(complaint),
	};

	int err = fs_open(device, &options, fs);
	return !err || complain(complaint, "cannot open: %s", strerror(-err));
}

static bool close_fs(struct fs *fs, struct complaint *complaint)
{
	int err = fs_close(fs);

	if (err)
		complain(complaint, "cannot close: %s", strerror(-err));
	return !*complaint->text;
}

static void note_feats(struct feats *feats, const struct super *before, const struct super *after)
{
	feats_note(feats, FEAT_REPLAY_SLOT_0 + before->sequence % 2, before->journal_blocks);
	feats_note(feats, FEAT_UNLISTED_ORPHAN, before->flags & SUPER_UNLISTED_ORPHANS);
	feats_note(feats, FEAT_DELETE_RESUMED, after->inodes < before->inodes);
	feats_note(feats, FEAT_TRUNCATE_RESUMED,
		   after->inodes == before->inodes && after->free_blocks > before->free_blocks);
}

/* It lands on any blocks that recovery wrongly left free. An earlier recovery may have made it. */
static bool add_newcomer(struct fs *fs, const struct trial *trial, bool *exists,
			 struct complaint *complaint)
{
	struct name name = name_of("newcomer");
	struct stat status;

	ssize_t result = fs_lookup(fs, FS_ROOT, name, &status);
	if (result == -ENOENT)
		result = fs_create(fs, FS_ROOT, name, &(struct fs_node){.mode = S_IFREG}, &status);
	*exists = result == 0;
	if (*exists)
		result = fs_write(fs, status.st_ino, trial->pool, NEWCOMER_SIZE, 0);
	return result >= 0 || (result == -ENOSPC && trial->workload->may_fill) ||
	       complain(complaint, "cannot add a file: %s", strerror((int)-result));
}

static void use_recovered(struct fs *fs, const struct trial *trial, size_t position,
			  struct complaint *complaint)
{
	struct super super;
	uint64_t inodes;
	bool has_newcomer;

	if (!add_newcomer(fs, trial, &has_newcomer, complaint) ||
	    !inspect_trees(fs, trial, position, &inodes, complaint))
		return;

	inodes += 1 + has_newcomer;
	fs_get_super(fs, &super);
	if (super.inodes != inodes)
		complain(complaint, "%" PRIu64 " inodes are in use, and %" PRIu64 " have names",
			 super.inodes, inodes);
}

bool recovers(struct device *device, const struct trial *trial, size_t position,
	      struct complaint *complaint)
{
	struct reporter reporter = complaint_reporter(complaint);
	struct super_faults faults;
	struct super before;
	struct super after;
	struct fs *fs;

	if (!passes_fsck(device, complaint) ||
	    super_load(device, false, &reporter, &before, &faults) ||
	    !open_fs(device, trial, false, &fs, complaint))
		return false;

	fs_get_super(fs, &after);
	note_feats(trial->feats, &before, &after);
	use_recovered(fs, trial, position, complaint);
	return close_fs(fs, complaint) && passes_fsck(device, complaint);
}

bool recovers_read_only(struct device *device, const struct trial *trial, size_t position,
			struct complaint *complaint)
{
	uint64_t inodes;
	struct fs *fs;

	if (!open_fs(device, trial, true, &fs, complaint))
		return false;
	inspect_trees(fs, trial, position, &inodes, complaint);
	return close_fs(fs, complaint);
}
