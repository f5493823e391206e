/*
 * flock() is the lock. umount does not wait for the daemon, so a busy lock may mean "in use" or
 * "free in a moment". To tell them apart, the holder also keeps a byte-range lock, the beacon,
 * until it begins to close.
 */
#include "fs/store/image_lock.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <mntent.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

enum {
	POLL_MS = 5,
	/* Long enough for a daemon to learn that it was unmounted. */
	BEACON_PATIENCE_MS = 2000,
	CLOSE_PATIENCE_MS = 300 * 1000,
};

/* Where there are no byte-range locks, others merely wait longer before they give up. */
static void set_beacon(int fd, short type)
{
	(void)fcntl(fd, F_OFD_SETLK, &(struct flock){.l_type = type, .l_len = 1});
}

static bool beacon_is_lit(int fd)
{
	struct flock probe = {.l_type = F_WRLCK, .l_len = 1};

	return fcntl(fd, F_OFD_GETLK, &probe) == 0 && probe.l_type != F_UNLCK;
}

static bool is_same_file(int fd, const char *path)
{
	struct stat ours;
	struct stat theirs;

	return fstat(fd, &ours) == 0 && stat(path, &theirs) == 0 && ours.st_dev == theirs.st_dev &&
	       ours.st_ino == theirs.st_ino;
}

static int refuse_if_mounted(int fd, const struct reporter *reporter)
{
	FILE *mounts = setmntent("/proc/self/mounts", "re");
	struct mntent entry;
	char line[3 * PATH_MAX];
	int err = 0;

	if (!mounts)
		return 0;
	while (!err && getmntent_r(mounts, &entry, line, sizeof(line))) {
		if (strcmp(entry.mnt_type, "fuse.triefs") == 0 &&
		    is_same_file(fd, entry.mnt_fsname))
			err = report(reporter, -EBUSY, "already mounted on %s; unmount it first",
				     entry.mnt_dir);
	}
	endmntent(mounts);
	return err;
}

int image_lock(int fd, bool exclusive, const struct reporter *reporter)
{
	for (int waited = 0; flock(fd, (exclusive ? LOCK_EX : LOCK_SH) | LOCK_NB);
	     waited += POLL_MS) {
		int cause = errno;

		if (cause != EWOULDBLOCK && cause != EINTR)
			return report(reporter, -cause, "cannot lock: %s", strerror(cause));
		if (waited == 0 && beacon_is_lit(fd) && refuse_if_mounted(fd, reporter))
			return -EBUSY;
		if (waited >= (beacon_is_lit(fd) ? BEACON_PATIENCE_MS : CLOSE_PATIENCE_MS))
			return report(reporter, -EBUSY, "mounted or in use by another program");
		usleep(POLL_MS * 1000);
	}
	set_beacon(fd, F_RDLCK);
	return 0;
}

void image_lock_announce_close(int fd)
{
	set_beacon(fd, F_UNLCK);
}
