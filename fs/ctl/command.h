/* The commands of triefsctl. Each prints its own errors, and returns 0 or a negative errno. */
#pragma once

#include "index/index.h"

/* The options and operands of any command. Required operands are there; others may be NULL. */
struct request {
	char **operands;
	const char *image; /* NULL for a mounted directory */
	struct index_range range;
	uint64_t limit;
	char terminator;
	bool dot;
};

int command_ls(const struct request *request);
int command_index(const struct request *request);
int command_info(const struct request *request);
int command_cat(const struct request *request);
int command_export(const struct request *request);
int command_reindex(const struct request *request);
int command_resize(const struct request *request);
int command_umount(const struct request *request);
