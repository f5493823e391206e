#include "mkfs/draft.h"

#include <errno.h>
#include <string.h>

/* The disk works on each such amount while the next is built, so the last flush is short. */
enum {
	SEND_AFTER = 8 << 20
};

static struct draft *draft_of(struct device *device)
{
	return (struct draft *)device;
}

static int draft_read(struct device *device, uint64_t offset, void *buffer, size_t size)
{
	return device_read(draft_of(device)->image, offset, buffer, size);
}

static int hold(struct disk_super *super, const struct iovec *parts, int count)
{
	if (count != 1 || parts->iov_len != sizeof(*super))
		return -EINVAL;
	memcpy(super, parts->iov_base, sizeof(*super));
	return 0;
}

static void send_up_to(struct draft *draft, uint64_t offset)
{
	struct device *image = draft->image;

	if (offset < draft->sent + SEND_AFTER || !image->ops->write_behind)
		return;
	image->ops->write_behind(image, draft->sent, offset - draft->sent);
	draft->sent = offset;
}

static int draft_write(struct device *device, uint64_t offset, const struct iovec *parts, int count)
{
	struct draft *draft = draft_of(device);

	if (offset == 0)
		return hold(&draft->primary, parts, count);
	if (offset == draft->backup_offset)
		return hold(&draft->backup, parts, count);
	/* Only the journal lies between the two. */
	if (offset < draft->backup_offset)
		return 0;
	send_up_to(draft, offset);
	return draft->image->ops->write(draft->image, offset, parts, count);
}

static int draft_flush(struct device *device)
{
	(void)device;
	return 0;
}

static void draft_discard(struct device *device, uint64_t offset, uint64_t size)
{
	struct draft *draft = draft_of(device);

	if (offset > draft->backup_offset && draft->image->ops->discard)
		draft->image->ops->discard(draft->image, offset, size);
}

static const struct device_ops draft_ops = {
	.read = draft_read,
	.write = draft_write,
	.flush = draft_flush,
	.discard = draft_discard,
};

void draft_start(struct draft *draft, struct device *image, uint64_t backup_offset)
{
	*draft = (struct draft){
		.device = {&draft_ops, image->size},
		.image = image,
		.backup_offset = backup_offset,
	};
}

int draft_publish(struct draft *draft)
{
	struct device *image = draft->image;

	int err = device_flush(image);
	if (!err)
		err = device_write(image, draft->backup_offset, &draft->backup,
				   sizeof(draft->backup));
	if (!err)
		err = device_write(image, 0, &draft->primary, sizeof(draft->primary));
	return err ? err : device_flush(image);
}
