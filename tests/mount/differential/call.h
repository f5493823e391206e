/* One system call, drawn at random and then made on each of two filesystems. */
#pragma once

#include <limits.h>
#include <stdint.h>
#include <sys/stat.h>
#include <sys/types.h>

#define OPEN_SLOTS 6
#define MAX_TRANSFER (256 * 1024)

/* A filesystem under test. Calls run with its root as the current directory. */
struct side {
	int root;
	int files[OPEN_SLOTS]; /* -1 when closed */
	size_t output_size;
	char output[MAX_TRANSFER]; /* what the last call returned besides its result */
};

/* Arguments for any operation; each takes the ones it needs. */
struct call {
	const struct operation *operation;
	char path[PATH_MAX];
	char new_path[PATH_MAX];
	const char *name; /* never "..", so no link leads out of the tree */
	unsigned slot;
	unsigned other_slot;
	off_t offset;
	off_t other_offset;
	size_t length;
	mode_t mode;
	uid_t user; /* makes the call */
	uid_t owner;
	uint32_t choice; /* picks among an operation's flags */
	const char *data;
};

struct operation {
	const char *name;
	unsigned weight;
	unsigned existing_share; /* how often, in percent, its path should exist */
	/* Returns what the system call did: -1 with errno set on failure. */
	long (*run)(struct side *side, const struct call *call);
};

/* Ends with an entry whose name is NULL. */
extern const struct operation operations[];
