/* Moves along a recorder's log, and makes the devices that a crash there could leave. */
#pragma once

#include "tests/crash/recorder.h"

/* A device that lies about some of its flushes, to show that the tests would notice. */
enum lie {
	LIE_NONE,
	LIE_BEFORE_SUPERBLOCK,
	LIE_AFTER_SUPERBLOCK,
};

struct cutter {
	const struct recorder *recorder;
	enum lie lie;
	size_t position; /* the events before it were issued */
	size_t flushed;  /* and those before this are in `durable` */
	struct image durable;
};

void cutter_start(struct cutter *cutter, const struct recorder *recorder, enum lie lie);
void cutter_end(struct cutter *cutter);

/* Never moves back. */
void cutter_advance(struct cutter *cutter, size_t position);
/* Advances until a flush is about to finish, when the most writes are at stake. */
void cutter_advance_to_flush(struct cutter *cutter);

/* The device after a power cut: it has a random subset of the unflushed sectors. */
struct recorder *cut_power(const struct cutter *cutter, uint64_t *random);
/* The device after the process died: it shows every write, and the unflushed are still at risk. */
struct recorder *cut_process(const struct cutter *cutter);
