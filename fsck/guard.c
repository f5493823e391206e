#include "fsck/guard.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>

static int note_result(struct guard *guard, int err, const char *action, uint64_t offset)
{
	if (err)
		snprintf(guard->cause, sizeof(guard->cause), "cannot %s at byte %" PRIu64 ": %s",
			 action, offset, strerror(-err));
	return guard->failure = err;
}

static int guard_read(struct device *device, uint64_t offset, void *buffer, size_t size)
{
	struct guard *guard = (struct guard *)device;

	if (guard->failure)
		return guard->failure;
	return note_result(guard, device_read(guard->inner, offset, buffer, size), "read", offset);
}

static int guard_write(struct device *device, uint64_t offset, const struct iovec *parts, int count)
{
	struct guard *guard = (struct guard *)device;

	if (guard->failure)
		return guard->failure;
	return note_result(guard, guard->inner->ops->write(guard->inner, offset, parts, count),
			   "write", offset);
}

static int guard_flush(struct device *device)
{
	struct guard *guard = (struct guard *)device;

	if (guard->failure)
		return guard->failure;
	guard->failure = device_flush(guard->inner);
	if (guard->failure)
		snprintf(guard->cause, sizeof(guard->cause), "cannot flush: %s",
			 strerror(-guard->failure));
	return guard->failure;
}

static void guard_discard(struct device *device, uint64_t offset, uint64_t size)
{
	struct guard *guard = (struct guard *)device;

	if (!guard->failure && guard->inner->ops->discard)
		guard->inner->ops->discard(guard->inner, offset, size);
}

static const struct device_ops guard_ops = {
	.read = guard_read,
	.write = guard_write,
	.flush = guard_flush,
	.discard = guard_discard,
};

void guard_init(struct guard *guard, struct device *inner)
{
	*guard = (struct guard){.device = {&guard_ops, inner->size}, .inner = inner};
}
