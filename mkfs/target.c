#include "mkfs/target.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <libgen.h>
#include <limits.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "mkfs/occupant.h"

static int attach(struct target *target)
{
	int err = device_open_file(target->path, DEVICE_WRITE, target->reporter, &target->device);
	if (err)
		return err;

	target->size_found = target->device->size;
	if (fstat(device_file_descriptor(target->device), &target->status))
		return report(target->reporter, -errno, "cannot examine: %m");
	return 0;
}

int target_open(struct target *target, const char *path, bool force,
		const struct reporter *reporter)
{
	struct occupant occupant;

	*target = (struct target){.path = path, .reporter = reporter, .blank = true};
	if (access(path, F_OK) && errno == ENOENT)
		return 0;

	int err = attach(target);
	if (!err)
		err = occupant_refuse_user(target->device, reporter);
	if (!err)
		err = occupant_find(target->device, target_is_file(target), reporter, &occupant);
	if (err)
		return err;

	target->blank = !occupant.description[0];
	if (target->blank || force)
		return 0;
	return report(reporter, -EEXIST, "already holds %s; use -F to overwrite it",
		      occupant.description);
}

bool target_is_file(const struct target *target)
{
	return !target->device || S_ISREG(target->status.st_mode);
}

static int create(struct target *target)
{
	int fd = open(target->path, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, DEFFILEMODE);

	if (fd < 0 && errno == EEXIST)
		return report(target->reporter, -EEXIST,
			      "cannot create: a dangling link or a new file has that name");
	if (fd < 0 || close(fd))
		return report(target->reporter, -errno, "cannot create: %m");

	/* Another mkfs may have taken the file before we could lock it. */
	int err = attach(target);
	if (!err && target->size_found)
		return report(target->reporter, -EBUSY, "in use by another program");
	target->created = !err;
	return err;
}

int target_resize(struct target *target, uint64_t size)
{
	int err = device_file_resize(target->device, size);

	/* Some files, such as those of nbdfuse, have a fixed length. */
	if (!err || ((err == -ENOSYS || err == -EOPNOTSUPP) && size <= target->size_found))
		return 0;
	return report(target->reporter, err, "cannot make it %" PRIu64 " bytes long: %s", size,
		      strerror(-err));
}

static int erase(struct target *target, uint64_t size)
{
	int err = 0;

	/* A blank file keeps the space that was set aside for it. */
	if (!target_is_file(target) || (!target->blank && device_file_resize(target->device, 0)))
		err = occupant_erase(target->device, target->reporter);
	return err ? err : target_resize(target, size);
}

int target_prepare(struct target *target, uint64_t size)
{
	int err = target->device ? 0 : create(target);

	/* Growing comes first: if the host refuses the size, the old contents are still whole. */
	if (!err && size > target->size_found)
		err = target_resize(target, size);
	if (err)
		return err;

	target->changed = true;
	err = erase(target, size);
	target->blank = false;
	return err;
}

/* Without this a power cut may take the new file's name. A directory that we may not read cannot
 * be synced. */
static int sync_name(const struct target *target)
{
	char path[PATH_MAX];
	int err = 0;

	snprintf(path, sizeof(path), "%s", target->path);
	int fd = open(dirname(path), O_RDONLY | O_DIRECTORY | O_CLOEXEC);
	if (fd < 0)
		return 0;
	if (fsync(fd) && errno != EINVAL)
		err = report(target->reporter, -errno, "cannot flush its directory: %m");
	close(fd);
	return err;
}

int target_close(struct target *target, int err)
{
	if (!err && target->created)
		err = sync_name(target);

	/* Should these fail, there is still no superblock, and the first error says more. */
	if (err && target->created)
		(void)unlink(target->path);
	else if (err && target->changed)
		(void)erase(target, target->size_found);

	int close_err = target->device ? device_close(target->device) : 0;

	if (err || !close_err)
		return err;
	return report(target->reporter, close_err, "cannot close: %s", strerror(-close_err));
}
