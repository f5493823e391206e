/* A device over a regular file or a block device. */
#include "fs/store/device.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "fs/store/image_lock.h"

struct file_device {
	struct device device;
	int fd;
	int claim; /* an O_EXCL descriptor that keeps the kernel from mounting a block device */
	bool regular;
};

static struct file_device *file_of(struct device *device)
{
	return (struct file_device *)device;
}

static int file_read(struct device *device, uint64_t offset, void *buffer, size_t size)
{
	for (size_t done = 0; done < size;) {
		ssize_t got = pread(file_of(device)->fd, (char *)buffer + done, size - done,
				    (off_t)(offset + done));

		if (got > 0)
			done += (size_t)got;
		else if (got == 0)
			return -EIO;
		else if (errno != EINTR)
			return -errno;
	}
	return 0;
}

static int file_write(struct device *device, uint64_t offset, const struct iovec *parts, int count)
{
	size_t done = 0; /* of parts[0] */

	for (;;) {
		for (; count && done >= parts->iov_len; parts++, count--)
			done -= parts->iov_len;
		if (!count)
			return 0;

		struct iovec rest = {(char *)parts->iov_base + done, parts->iov_len - done};
		ssize_t put = pwritev(file_of(device)->fd, done ? &rest : parts, done ? 1 : count,
				      (off_t)offset);

		if (put > 0) {
			done += (size_t)put;
			offset += (uint64_t)put;
		} else if (put == 0) {
			return -EIO;
		} else if (errno != EINTR) {
			return -errno;
		}
	}
}

static int file_flush(struct device *device)
{
	return fdatasync(file_of(device)->fd) ? -errno : 0;
}

static void file_discard(struct device *device, uint64_t offset, uint64_t size)
{
	/* A host that cannot punch holes keeps the unused bytes, which harms nothing. */
	if (file_of(device)->regular)
		(void)fallocate(file_of(device)->fd, FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE,
				(off_t)offset, (off_t)size);
}

static void file_write_behind(struct device *device, uint64_t offset, uint64_t size)
{
	/* This only starts the writes, so it leaves their errors for the next flush to return. */
	(void)sync_file_range(file_of(device)->fd, (off_t)offset, (off_t)size,
			      SYNC_FILE_RANGE_WRITE);
}

static int file_close(struct device *device)
{
	struct file_device *file = file_of(device);
	int err = 0;

	/* The claim goes first: whoever waits for the lock will want it at once. */
	if (file->claim >= 0 && close(file->claim))
		err = -errno;
	if (file->fd >= 0 && close(file->fd))
		err = -errno;
	free(file);
	return err;
}

static const struct device_ops file_ops = {
	.read = file_read,
	.write = file_write,
	.flush = file_flush,
	.discard = file_discard,
	.write_behind = file_write_behind,
	.close = file_close,
};

static int report_errno(const struct reporter *reporter, const char *action)
{
	int err = errno;

	return report(reporter, -err, "cannot %s: %s", action, strerror(err));
}

/* If the image took the place of a closed standard error, messages would be written into it. */
static int open_above_stderr(const char *path, int flags)
{
	int fd = open(path, flags | O_CLOEXEC);

	if (fd < 0 || fd > STDERR_FILENO)
		return fd;

	int moved = fcntl(fd, F_DUPFD_CLOEXEC, STDERR_FILENO + 1);

	close(fd);
	return moved;
}

static int open_and_lock(struct file_device *file, const char *path, enum device_access access,
			 const struct reporter *reporter)
{
	bool writing = access == DEVICE_WRITE;
	struct stat status;

	/* Looking before opening keeps a FIFO from blocking us, and a tape from rewinding. */
	if (stat(path, &status))
		return report_errno(reporter, "open");
	file->regular = S_ISREG(status.st_mode);
	if (!file->regular && !S_ISBLK(status.st_mode))
		return report(reporter, -ENOTBLK, "not a regular file or a block device");

	file->fd = open_above_stderr(path, writing ? O_RDWR : O_RDONLY);
	if (file->fd < 0)
		return report_errno(reporter, writing ? "open for writing" : "open");

	int err = image_lock(file->fd, writing, reporter);
	if (err)
		return err;

	if (writing && !file->regular) {
		file->claim = open(path, O_RDONLY | O_EXCL | O_CLOEXEC);
		if (file->claim < 0 && errno == EBUSY)
			return report(reporter, -EBUSY, "mounted or in use; unmount it first");
		if (file->claim < 0)
			return report_errno(reporter, "open");
	}

	off_t size = lseek(file->fd, 0, SEEK_END);
	if (size < 0)
		return report_errno(reporter, "find the size");
	file->device.size = (uint64_t)size;
	return 0;
}

int device_open_file(const char *path, enum device_access access, const struct reporter *reporter,
		     struct device **device)
{
	struct file_device *file = malloc(sizeof(*file));

	if (!file)
		return report(reporter, -ENOMEM, "out of memory");
	*file = (struct file_device){.device.ops = &file_ops, .fd = -1, .claim = -1};

	int err = open_and_lock(file, path, access, reporter);
	if (err) {
		file_close(&file->device);
		return err;
	}
	*device = &file->device;
	return 0;
}

int device_file_descriptor(const struct device *device)
{
	return ((const struct file_device *)device)->fd;
}

int device_file_resize(struct device *device, uint64_t size)
{
	struct file_device *file = file_of(device);

	if (!file->regular)
		return size > device->size ? -ENOSPC : 0;
	if (size > INT64_MAX)
		return -EFBIG;
	if (ftruncate(file->fd, (off_t)size))
		return -errno;
	device->size = size;
	return 0;
}

void device_file_announce_close(struct device *device)
{
	image_lock_announce_close(file_of(device)->fd);
}
