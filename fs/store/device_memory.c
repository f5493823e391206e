/* A device in memory. */
#include "fs/store/device.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

struct memory_device {
	struct device device;
	uint8_t *bytes;
};

static uint8_t *locate(struct device *device, uint64_t offset, uint64_t size)
{
	if (offset > device->size || size > device->size - offset)
		return NULL;
	return ((struct memory_device *)device)->bytes + offset;
}

static int memory_read(struct device *device, uint64_t offset, void *buffer, size_t size)
{
	const uint8_t *source = locate(device, offset, size);

	if (!source)
		return -EIO;
	memcpy(buffer, source, size);
	return 0;
}

static int memory_write(struct device *device, uint64_t offset, const struct iovec *parts,
			int count)
{
	for (int i = 0; i < count; i++) {
		uint8_t *target = locate(device, offset, parts[i].iov_len);

		if (!target)
			return -ENOSPC;
		memcpy(target, parts[i].iov_base, parts[i].iov_len);
		offset += parts[i].iov_len;
	}
	return 0;
}

static int memory_flush(struct device *device)
{
	(void)device;
	return 0;
}

static int memory_close(struct device *device)
{
	free(device);
	return 0;
}

static const struct device_ops memory_ops = {
	.read = memory_read,
	.write = memory_write,
	.flush = memory_flush,
	.close = memory_close,
};

int device_open_memory(void *bytes, size_t size, struct device **device)
{
	struct memory_device *memory = malloc(sizeof(*memory));

	if (!memory)
		return -ENOMEM;
	*memory = (struct memory_device){{&memory_ops, size}, bytes};
	*device = &memory->device;
	return 0;
}
