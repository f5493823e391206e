/* The storage that an index lives in: numbered pages of one size. */
#pragma once

#include <stddef.h>
#include <stdint.h>

/* Page numbers are never 0 and fit in this many bits. */
enum {
	INDEX_PAGE_NUMBER_BITS = 48
};

enum index_page_type {
	INDEX_PAGE_BUCKET, /* names and their values; overflow pages too */
	INDEX_PAGE_TRIE,   /* cells of an mlth trie */
	INDEX_PAGE_TABLE,  /* slots of a hashed kind */
	INDEX_PAGE_TYPES,
};

/*
 * A pointer to a page stays valid, and at the same address, until release() or until the page is
 * freed. It is aligned to 8 bytes. Calls that return int give 0 or a negative errno.
 */
struct index_pager {
	size_t page_size;

	/*
	 * `page` may come from damaged storage. A page that is not of this index and type, or that
	 * failed index_page_check() when it was loaded, gives -EUCLEAN.
	 */
	int (*read)(struct index_pager *pager, uint64_t page, enum index_page_type type,
		    const void **data);
	/* As read(), for a page that the caller is about to change. */
	int (*write)(struct index_pager *pager, uint64_t page, enum index_page_type type,
		     void **data);
	/* Gives a zeroed page, ready to change. */
	int (*allocate)(struct index_pager *pager, enum index_page_type type, uint64_t *page,
			void **data);
	int (*free)(struct index_pager *pager, uint64_t page);
	/* Returns -ENOSPC unless the next `pages` allocations will find room. Changes nothing. */
	int (*reserve)(struct index_pager *pager, uint64_t pages);
	/* Ends every pointer given out so far, so that a long walk runs in bounded memory. */
	void (*release)(struct index_pager *pager);
	/* Told of damage just before the index returns -EUCLEAN. Page 0 is the root. */
	void (*damaged)(struct index_pager *pager, uint64_t page, const char *reason);
};

/*
 * Checks all that can be checked of a page on its own. Returns NULL, or the check that failed. The
 * indexes are memory-safe and terminate on any set of pages that pass.
 */
const char *index_page_check(enum index_page_type type, const void *data, size_t page_size);
