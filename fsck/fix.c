/* Running the fixes, and those of the store and the tree. */
#include "fsck/fix.h"

#include "fs/core/txn.h"
#include "fsck/survey.h"

/* Kept from the indexes for the tree, which cannot refuse a split once it has begun. */
enum {
	TREE_ROOM = 4
};

int fix_begin(struct survey *survey)
{
	int err = txn_begin(survey->fs, TXN_CHANGE);

	survey->fs->operation.floor = TREE_ROOM;
	return err;
}

static int fix_bitmap(struct survey *survey, uint64_t group)
{
	struct store *store = &survey->fs->store;
	const le64 *used = space_group(&survey->space, group);
	const le64 *bitmap;

	int err = space_read_bitmap(&survey->space, group, &bitmap);
	if (err || (bitmap && memcmp(bitmap, used, super_payload_size(&store->super)) == 0))
		return err;
	return allocator_rewrite(store, group, used);
}

int fix_store(struct survey *survey)
{
	struct fs *fs = survey->fs;
	struct super *super = &fs->store.super;
	int err = 0;

	/* The flag stays until a survey finds nothing, so a repair that is cut short is not
	 * forgotten. */
	super->flags |= SUPER_DAMAGED;
	super->free_blocks = space_free_blocks(&survey->space);
	super->inodes = survey->census.count;
	super->next_inode = survey->next_inode;
	store_touch(&fs->store);

	for (uint64_t group = 0; group < super->groups_ready && !err; group++) {
		err = fix_begin(survey);
		err = txn_end(fs, err ? err : fix_bitmap(survey, group));
	}
	return err ? err : fs_commit(fs);
}

static int trim_leaf(struct fs *fs, const struct leaf *leaf)
{
	struct node node;
	void *payload;

	int err = tree_read_node(&fs->tree, leaf->address, &node);
	if (err || node_count(&node) == leaf->count)
		return err;

	err = store_write(&fs->store, leaf->address, &node_block_type, 0, &payload);
	while (!err && node_count(&node) > leaf->count)
		node_remove(&node, node_count(&node) - 1);
	return err;
}

/* Replaces `*count` nodes with their new parents, in the same array. */
static int build_level(struct fs *fs, unsigned level, struct leaf *nodes, size_t *count)
{
	size_t fan_out =
		node_capacity(super_payload_size(&fs->store.super)) / node_item_cost(sizeof(le64));
	size_t parents = 0;

	for (size_t first = 0; first < *count; first += fan_out) {
		struct node parent;

		int err = tree_new_node(&fs->tree, level, &parent);
		if (err)
			return err;

		for (unsigned slot = 0; slot < fan_out && first + slot < *count; slot++) {
			const struct leaf *child = &nodes[first + slot];
			le64 link = htole64(child->address);

			node_insert(&parent, slot,
				    &(struct item){slot ? child->first : (struct key){0}, &link,
						   sizeof(link), 0});
		}
		nodes[parents++] =
			(struct leaf){.address = parent.address, .first = nodes[first].first};
		store_release(&fs->store);
	}
	*count = parents;
	return 0;
}

/* One operation: the new nodes are fresh, so any number of them fits. The old ones become leaks. */
static int build_tree(struct fs *fs, struct leaf *nodes, size_t count)
{
	int err = 0;

	if (!count)
		return tree_create(&fs->tree);

	for (unsigned level = 1; count > 1 && !err; level++)
		err = build_level(fs, level, nodes, &count);
	if (err)
		return err;
	fs->store.super.tree_root = nodes->address;
	store_touch(&fs->store);
	return 0;
}

int fix_tree(struct survey *survey)
{
	struct fs *fs = survey->fs;
	int err = 0;

	for (size_t i = 0; i < survey->leaves.count && !err; i++) {
		if (survey->leaves.items[i].is_linked)
			continue;
		err = fix_begin(survey);
		err = txn_end(fs, err ? err : trim_leaf(fs, &survey->leaves.items[i]));
	}
	if (err)
		return err;

	err = fix_begin(survey);
	if (!err)
		err = build_tree(fs, survey->leaves.items, survey->leaves.count);
	tree_init(&fs->tree, &fs->store);
	return txn_end(fs, err);
}

static int fix_one(struct survey *survey, const struct finding *finding)
{
	const struct problem_type *type = type_of(finding);

	if (type->flags & WHOLE)
		return type->fix(survey, finding);

	int err = fix_begin(survey);
	return txn_end(survey->fs, err ? err : type->fix(survey, finding));
}

int fix_stage(struct survey *survey, enum stage stage)
{
	int result = 0;

	if (stage == STAGE_TREE)
		return fix_tree(survey);

	for (size_t i = 0; i < survey->findings.count; i++) {
		const struct finding *finding = &survey->findings.items[i];

		survey_progress(survey, "repairing", i, survey->findings.count);
		int err = type_of(finding)->stage == stage ? fix_one(survey, finding) : 0;

		/* A fix refused for want of space need not hold up those that take none. */
		if (err && (err != -ENOSPC || survey->fs->commit.failure))
			return err;
		result = err ? err : result;
	}
	return result;
}
