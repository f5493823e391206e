/* A device that logs every write, discard and flush, and fails a chosen call. */
#pragma once

#include <pthread.h>

#include "fs/store/device.h"

/* Fills the sectors that were never written, or were discarded. No file holds this byte. */
enum {
	JUNK = 0xee
};

struct sector {
	uint8_t bytes[DEVICE_SECTOR_SIZE];
};

/* It borrows its sectors from logs, where they never change, so a copy is cheap. NULL is junk. */
struct image {
	const struct sector **sectors;
	size_t count;
};

struct image image_of_junk(uint64_t size);
struct image image_copy(struct image image);

struct event {
	enum event_kind {
		EVENT_WRITE,
		EVENT_DISCARD,
		EVENT_FLUSH,
	} kind;
	size_t first; /* sector */
	size_t count;
	struct sector *sectors; /* whole, as they were just after the write */
	size_t covered;         /* the events that came before the flush was called */
};

/* Gives one sector of the image what the event gave it. `index` counts from the event's first. */
void image_apply_sector(struct image image, const struct event *event, size_t index);
void image_apply(struct image image, const struct event *event);

struct fault {
	uint64_t countdown; /* the read, write or flush that is this many from now fails; 0 for none
			     */
	int error;
	enum fault_victim {
		VICTIM_NONE,
		VICTIM_READ,
		VICTIM_WRITE, /* or flush */
	} victim;
	uint64_t offset;     /* of the read that failed */
	size_t later_events; /* after the write that failed */
};

struct recorder {
	struct device device;
	bool slow; /* so that other threads run during a flush, and whole commits during a write */

	pthread_mutex_t lock; /* guards the rest */
	struct image start;
	struct image now;
	struct event *events;
	size_t count;
	struct fault fault;
};

/* Takes over `start`, whose sectors must outlive the recorder. device_close() frees it. */
struct recorder *recorder_open(struct image start);
/* Repeats a write or discard of another recorder. */
void recorder_repeat(struct recorder *recorder, const struct event *event);
/* The number of events so far: the clock by which operations and power cuts are ordered. */
size_t recorder_position(struct recorder *recorder);
