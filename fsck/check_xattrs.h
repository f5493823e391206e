/* Checks the extended attributes and ACLs of one inode after another, as their items pass. */
#pragma once

#include <linux/limits.h>

#include "fs/core/xattr.h"
#include "fsck/survey.h"

/* A blob whose pieces are arriving in order. */
struct blob_reader {
	size_t size; /* so far */
	bool is_broken;
	char bytes[XATTR_SIZE_MAX];
};

static inline void blob_reader_start(struct blob_reader *blob)
{
	blob->size = 0;
	blob->is_broken = false;
}

void blob_reader_add(struct blob_reader *blob, const struct tree *tree, uint64_t offset,
		     const struct item *piece);

struct xattr_check {
	struct survey *survey;
	const struct inode *inode;
	ARRAY(struct xattr) xattrs; /* their names point into `list` */
	size_t current;             /* the one whose value is arriving */
	struct blob_reader value;
	size_t list_size;
	char list[XATTR_LIST_MAX];
};

int check_xattr_name(struct xattr_check *check, const struct item *item);
void check_xattr_value(struct xattr_check *check, const struct item *item);
/* Ends one inode, and gets ready for the next. */
void check_xattrs_end(struct xattr_check *check);
