/* What an image shows through fs.h, name by name. */
#pragma once

#include "fs/core/fs.h"

enum {
	VIEW_NAMES_MAX = 1024,
	/* In place of a digest: reading it gave -EUCLEAN, or some other error. */
	FACT_DAMAGED = 1,
	FACT_FAILED = 2,
};

enum fact {
	FACT_LOOKUP,
	FACT_STATUS,  /* without what the shape of a directory's index decides */
	FACT_CONTENT, /* data, link target or entries */
	FACT_XATTRS,
	FACTS,
};

struct sighting {
	uint64_t dir;
	char name[NAME_LENGTH_MAX + 1];
	uint64_t ino;
	mode_t type;
	uint64_t facts[FACTS];
};

struct view {
	struct sighting sightings[VIEW_NAMES_MAX]; /* the root first, as "." */
	size_t count;
};

/* Walks from the root, as far as damage and VIEW_NAMES_MAX allow. */
void view_take(struct fs *fs, struct view *view);
/* Fills in the facts about the name and the inode that `sighting` gives. */
void view_look(struct fs *fs, struct sighting *sighting);
/* Whether every fact could be read. */
bool view_is_whole(const struct view *view);
