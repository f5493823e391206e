#include "tests/crash/recorder.h"

#include <errno.h>
#include <inttypes.h>
#include <string.h>
#include <sys/param.h>
#include <unistd.h>

#include "tests/crash/support.h"

enum {
	SLOW_FLUSH_MICROSECONDS = 100,
	SLOW_WRITE_MICROSECONDS = 2000,
	SLOW_WRITE_RARITY = 16,
};

struct image image_of_junk(uint64_t size)
{
	size_t count = size / DEVICE_SECTOR_SIZE;

	return (struct image){own_zeroed(count * sizeof(struct sector *)), count};
}

struct image image_copy(struct image image)
{
	size_t size = image.count * sizeof(struct sector *);

	return (struct image){memcpy(own_resize(NULL, size), image.sectors, size), image.count};
}

void image_apply_sector(struct image image, const struct event *event, size_t index)
{
	image.sectors[event->first + index] = event->sectors ? &event->sectors[index] : NULL;
}

void image_apply(struct image image, const struct event *event)
{
	for (size_t i = 0; i < event->count; i++)
		image_apply_sector(image, event, i);
}

static void image_read(struct image image, uint64_t offset, uint8_t *buffer, size_t size)
{
	for (size_t done = 0, part; done < size; done += part) {
		const struct sector *sector = image.sectors[(offset + done) / DEVICE_SECTOR_SIZE];
		size_t skipped = (offset + done) % DEVICE_SECTOR_SIZE;

		part = MIN(size - done, DEVICE_SECTOR_SIZE - skipped);
		if (sector)
			memcpy(buffer + done, sector->bytes + skipped, part);
		else
			memset(buffer + done, JUNK, part);
	}
}

static struct recorder *enter(struct device *device, uint64_t offset, uint64_t size)
{
	struct recorder *recorder = (struct recorder *)device;

	if (offset > device->size || size > device->size - offset)
		die("%" PRIu64 " bytes at %" PRIu64 " lie outside the device", size, offset);
	pthread_mutex_lock(&recorder->lock);
	return recorder;
}

static int leave(struct recorder *recorder, int err)
{
	pthread_mutex_unlock(&recorder->lock);
	return err;
}

static int inject(struct fault *fault, enum fault_victim victim)
{
	if (!fault->countdown || --fault->countdown)
		return 0;
	fault->victim = victim;
	return -fault->error;
}

static void append(struct recorder *recorder, struct event event)
{
	recorder->events = own_extend(recorder->events, recorder->count, sizeof(event));
	recorder->events[recorder->count++] = event;
	image_apply(recorder->now, &event);
}

static void note_change(struct recorder *recorder)
{
	recorder->fault.later_events += recorder->fault.victim == VICTIM_WRITE;
}

static int record_read(struct device *device, uint64_t offset, void *buffer, size_t size)
{
	struct recorder *recorder = enter(device, offset, size);

	int err = inject(&recorder->fault, VICTIM_READ);
	if (err) {
		recorder->fault.offset = offset;
		memset(buffer, JUNK, size);
	} else {
		image_read(recorder->now, offset, buffer, size);
	}
	return leave(recorder, err);
}

static int record_write(struct device *device, uint64_t offset, const struct iovec *parts,
			int count)
{
	size_t size = 0;

	for (int i = 0; i < count; i++)
		size += parts[i].iov_len;
	/* Only file data comes in several parts. */
	if (((struct recorder *)device)->slow && count > 1 &&
	    parts[1].iov_len % SLOW_WRITE_RARITY == 0)
		usleep(SLOW_WRITE_MICROSECONDS);

	struct recorder *recorder = enter(device, offset, size);
	struct event event = {.kind = EVENT_WRITE, .first = offset / DEVICE_SECTOR_SIZE};

	event.count = howmany(offset + size, DEVICE_SECTOR_SIZE) - event.first;
	event.sectors = own_resize(NULL, event.count * DEVICE_SECTOR_SIZE);

	uint8_t *bytes = (uint8_t *)event.sectors;

	image_read(recorder->now, event.first * DEVICE_SECTOR_SIZE, bytes,
		   event.count * DEVICE_SECTOR_SIZE);
	bytes += offset % DEVICE_SECTOR_SIZE;
	for (int i = 0; i < count; i++)
		bytes = mempcpy(bytes, parts[i].iov_base, parts[i].iov_len);

	note_change(recorder);
	int err = inject(&recorder->fault, VICTIM_WRITE);
	/* A write that fails may have got part of the way. */
	if (err)
		event.count /= 2;
	append(recorder, event);
	return leave(recorder, err);
}

static int record_flush(struct device *device)
{
	struct recorder *recorder = (struct recorder *)device;
	size_t covered = recorder_position(recorder);

	if (recorder->slow)
		usleep(SLOW_FLUSH_MICROSECONDS);

	note_change(enter(device, 0, 0));
	int err = inject(&recorder->fault, VICTIM_WRITE);
	if (!err)
		append(recorder, (struct event){.kind = EVENT_FLUSH, .covered = covered});
	return leave(recorder, err);
}

static void record_discard(struct device *device, uint64_t offset, uint64_t size)
{
	struct recorder *recorder = enter(device, offset, size);

	note_change(recorder);
	append(recorder, (struct event){.kind = EVENT_DISCARD,
					.first = offset / DEVICE_SECTOR_SIZE,
					.count = size / DEVICE_SECTOR_SIZE});
	leave(recorder, 0);
}

static int close_recorder(struct device *device)
{
	struct recorder *recorder = (struct recorder *)device;

	for (size_t i = 0; i < recorder->count; i++)
		own_free(recorder->events[i].sectors);
	own_free(recorder->events);
	own_free(recorder->start.sectors);
	own_free(recorder->now.sectors);
	own_free(recorder);
	return 0;
}

static const struct device_ops recorder_ops = {
	.read = record_read,
	.write = record_write,
	.flush = record_flush,
	.discard = record_discard,
	.close = close_recorder,
};

struct recorder *recorder_open(struct image start)
{
	struct recorder *recorder = own_resize(NULL, sizeof(*recorder));

	*recorder = (struct recorder){
		.device = {&recorder_ops, start.count * DEVICE_SECTOR_SIZE},
		.lock = PTHREAD_MUTEX_INITIALIZER,
		.start = start,
		.now = image_copy(start),
	};
	return recorder;
}

void recorder_repeat(struct recorder *recorder, const struct event *event)
{
	struct event copy = *event;
	size_t size = event->count * DEVICE_SECTOR_SIZE;

	if (event->sectors)
		copy.sectors = memcpy(own_resize(NULL, size), event->sectors, size);
	append(recorder, copy);
}

size_t recorder_position(struct recorder *recorder)
{
	size_t position = enter(&recorder->device, 0, 0)->count;

	leave(recorder, 0);
	return position;
}
