/* Opening an index, and the operations on one name. */
#include <sodium/crypto_shorthash_siphash24.h>

#include "index/chain.h"
#include "index/root.h"
#include "index/table.h"
#include "index/trie_page.h"

static_assert(INDEX_HASH_KEY_SIZE == crypto_shorthash_siphash24_KEYBYTES, "SipHash key");

static const struct kind *const kinds[INDEX_KINDS] = {
	[INDEX_MLTH] = &mlth_kind,
	[INDEX_EXTENDIBLE] = &extendible_kind,
	[INDEX_LINEAR] = &linear_kind,
	[INDEX_HASHTREE] = &hashtree_kind,
};

const struct kind *kind_of(const struct index *index)
{
	return kinds[index->state.kind];
}

const char *index_kind_name(enum index_kind kind)
{
	return (unsigned)kind < INDEX_KINDS ? kinds[kind]->name : "unknown";
}

bool index_kind_parse(struct name name, enum index_kind *kind)
{
	for (enum index_kind candidate = 0; candidate < INDEX_KINDS; candidate++) {
		if (name_equal(name, name_of(kinds[candidate]->name))) {
			*kind = candidate;
			return true;
		}
	}
	return false;
}

const char *index_page_check(enum index_page_type type, const void *data, size_t page_size)
{
	switch (type) {
	case INDEX_PAGE_BUCKET:
		return bucket_check(data, page_size);
	case INDEX_PAGE_TRIE:
		return trie_page_check(data, page_size);
	case INDEX_PAGE_TABLE:
		return table_check(data, page_size);
	default:
		return "unknown type of index page";
	}
}

void index_create(struct index *index, struct index_pager *pager, const struct index_params *params,
		  enum index_kind kind)
{
	index->pager = pager;
	index->params = params;
	root_reset(index, kind);
}

int index_open(struct index *index, struct index_pager *pager, const struct index_params *params,
	       const void *root, size_t root_size)
{
	index->pager = pager;
	index->params = params;
	if (root_size < sizeof(struct root_header) || root_size > INDEX_ROOT_MAX)
		return index_damaged(index, 0, "root of the wrong size");
	memmove(index->root, root, root_size);
	index->root_size = root_size;

	const char *failed = root_decode(index);

	return failed ? index_damaged(index, 0, failed) : 0;
}

int index_clear(struct index *index)
{
	int err = root_is_paged(index) ? index_free_pages(index, false) : 0;

	if (!err)
		root_reset(index, index->state.kind);
	return err;
}

enum index_kind index_kind(const struct index *index)
{
	return index->state.kind;
}

uint64_t index_entries(const struct index *index)
{
	return index->state.entries;
}

uint64_t index_pages(const struct index *index)
{
	return index->state.pages;
}

uint64_t index_siphash(const struct index *index, struct name bytes)
{
	unsigned char hash[crypto_shorthash_siphash24_BYTES];

	crypto_shorthash_siphash24(hash, (const unsigned char *)bytes.bytes, bytes.length,
				   index->params->hash_key);
	return le_load(hash, sizeof(hash));
}

void index_make_key(const struct index *index, struct name name, struct key *key)
{
	if (index->state.kind == INDEX_MLTH) {
		key_set(key, name);
		return;
	}

	uint64_t hash =
		index->params->hash ? index->params->hash(name) : index_siphash(index, name);

	key_set_hashed(key, kind_of(index)->key_hash(index, hash), name);
}

/* Finds the place of a name. Its page is 0 if it is in the root, or at a nil leaf. */
static int seek(struct index *index, struct name name, struct key *key, struct chain_place *place)
{
	uint64_t first;

	*place = (struct chain_place){0};
	if (name.length == 0 || name.length > NAME_LENGTH_MAX || memchr(name.bytes, 0, name.length))
		return -EINVAL;
	index_make_key(index, name, key);
	if (!root_is_paged(index)) {
		place->bucket = root_bucket(index);
		place->at = bucket_search(place->bucket, key);
		return 0;
	}

	int err = kind_of(index)->find(index, key, &first);

	return err || !first ? err : chain_seek(index, first, key, place);
}

static int seek_existing(struct index *index, struct name name, struct key *key,
			 struct chain_place *place)
{
	int err = seek(index, name, key, place);

	if (err)
		return err;
	return place->at.found ? 0 : -ENOENT;
}

int index_lookup(struct index *index, struct name name, uint64_t *value)
{
	struct chain_place place;
	struct key key;
	int err = seek_existing(index, name, &key, &place);

	if (!err)
		*value = bucket_value(place.bucket, place.at.slot);
	return err;
}

int index_replace(struct index *index, struct name name, uint64_t value)
{
	struct bucket_header *header;
	struct chain_place place;
	struct key key;
	int err = seek_existing(index, name, &key, &place);

	if (err)
		return err;
	if (!root_is_paged(index)) {
		root_set_value(index, place.at.slot, value);
		return 0;
	}
	err = bucket_page_write(index, place.page, &header);
	if (!err)
		bucket_set_value(header, place.bucket.size, place.at.slot, value);
	return err;
}

static int insert_into_pages(struct index *index, const struct chain_place *place,
			     const struct key *key, uint64_t value)
{
	const struct kind *kind = kind_of(index);
	int err = place->page ? chain_insert(index, place, key, value) : CHAIN_FULL;

	if (err == CHAIN_FULL)
		err = kind->insert(index, key, value);
	if (err)
		return err;
	index->state.entries++;
	index->state.name_bytes += key->length - index_hash_size(index);
	err = kind->grow ? kind->grow(index) : 0;
	root_encode(index);
	return err;
}

static int insert_past_root(struct index *index, const struct key *key, uint64_t value)
{
	struct index_state before = index->state;
	struct chain_place place;
	int err = root_spill(index);

	if (err)
		return err;
	err = chain_seek(index, index->state.tree.top, key, &place);
	if (!err)
		err = insert_into_pages(index, &place, key, value);
	if (err != -ENOSPC)
		return err;
	err = index_page_free(index, index->state.tree.top);
	index->state = before;
	return err ? err : -ENOSPC;
}

int index_insert(struct index *index, struct name name, uint64_t value)
{
	struct chain_place place;
	struct key key;
	int err = seek(index, name, &key, &place);

	if (err)
		return err;

	if (place.at.found)
		return -EEXIST;
	if (root_is_paged(index))
		return insert_into_pages(index, &place, &key, value);
	err = root_insert(index, place.at.slot, &key, value);
	return err == CHAIN_FULL ? insert_past_root(index, &key, value) : err;
}

static int remove_from_pages(struct index *index, const struct chain_place *place,
			     const struct key *key)
{
	struct index_state *state = &index->state;
	int err = chain_remove(index, place);

	if (err)
		return err;
	state->entries--;
	state->name_bytes -= key->length - index_hash_size(index);
	err = kind_of(index)->shrink(index, key,
				     !place->previous && bucket_is_sparse(index, place->bucket));
	if (err)
		return err;
	if (state->entries > 0 && !root_is_paged(index))
		return index_damaged(index, 0, "wrong count of entries");
	if (state->entries > 0) {
		root_encode(index);
		return 0;
	}
	err = root_is_paged(index) ? index_free_pages(index, true) : 0;
	root_reset(index, state->kind);
	return err;
}

int index_remove(struct index *index, struct name name)
{
	struct chain_place place;
	struct key key;
	int err = seek_existing(index, name, &key, &place);

	if (err)
		return err;
	if (root_is_paged(index))
		return remove_from_pages(index, &place, &key);
	root_remove(index, place.at.slot);
	return 0;
}
