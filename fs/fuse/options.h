/* The command line. */
#pragma once

#include "fs/core/fs.h"

/* The uid or gid that stands for "as stored". No file can have it. */
#define ID_AS_STORED UINT32_MAX

struct options {
	const char *image;
	const char *mountpoint;
	bool foreground;
	bool single_thread;
	bool debug;
	bool sync_names; /* commit each change to a directory before answering */
	uint32_t poll_microseconds;
	uint32_t uid;
	uint32_t gid;
	struct fs_options fs;
	char *fuse; /* the mount options that are libfuse's business, with commas between */
};

/*
 * Returns 0 to go on, 1 after printing the help or the version, or a negative errno after logging
 * the fault. In each case, options_destroy() must follow.
 */
int options_parse(struct options *options, int argc, char **argv);
void options_destroy(struct options *options);
