#include "tests/crash/inspect.h"

#include <errno.h>
#include <inttypes.h>
#include <linux/limits.h>
#include <string.h>

static int take_entry(void *context, const struct fs_entry *entry)
{
	struct listing *listing = context;

	if (name_equal(entry->name, name_of(".")) || name_equal(entry->name, name_of("..")))
		return 0;
	if (!entry->status)
		return -EIO;
	listing->entries = own_extend(listing->entries, listing->count, sizeof(struct listed));
	listing->entries[listing->count++] =
		(struct listed){*entry->status, hash_bytes(entry->name.bytes, entry->name.length)};
	return 0;
}

int listing_read(struct fs *fs, uint64_t dir, struct listing *listing)
{
	*listing = (struct listing){0};
	return fs_list(fs, dir, 0, FS_LIST_STATUS, take_entry, listing);
}

/* What was found in one actor's directory. */
struct findings {
	struct fs *fs;
	const struct model *model;
	uint64_t digest;
	uint64_t inodes;
	struct found {
		bool present;
		uint64_t size;
		uint8_t *bytes; /* of a regular file */
	} * nodes;
};

static int add_xattrs(struct fs *fs, uint64_t ino, uint64_t *details)
{
	char names[XATTR_NAMES * (NAME_MAX + 1)];
	char value[XATTR_SIZE_MAX];
	ssize_t length = fs_listxattr(fs, ino, names, sizeof(names));

	for (const char *name = names; name - names < length; name += strlen(name) + 1) {
		ssize_t size = fs_getxattr(fs, ino, name, value, sizeof(value));

		if (size < 0)
			return (int)size;
		*details += hash_xattr(name, value, (size_t)size);
	}
	return length < 0 ? (int)length : 0;
}

static int add_target(struct fs *fs, uint64_t ino, uint64_t *details)
{
	char target[FS_SYMLINK_MAX + 1];

	int err = fs_readlink(fs, ino, target);
	if (!err)
		*details += hash_bytes(target, strlen(target));
	return err;
}

static int add_index_kind(struct fs *fs, uint64_t ino, uint64_t *details)
{
	char name[NAME_MAX];
	enum index_kind kind;
	ssize_t length = fs_getxattr(fs, ino, FS_XATTR_INDEX, name, sizeof(name));

	if (length < 0)
		return (int)length;
	if (!index_kind_parse((struct name){name, (size_t)length}, &kind))
		return -EINVAL;
	*details += kind;
	return 0;
}

static int read_contents(struct fs *fs, const struct stat *status, struct found *found)
{
	found->size = (uint64_t)status->st_size;
	found->bytes = own_resize(found->bytes, found->size + 1);

	ssize_t size = fs_read(fs, status->st_ino, found->bytes, found->size + 1, 0);

	return size < 0 ? (int)size : size == status->st_size ? 0 : -EILSEQ;
}

static int survey_directory(struct findings *findings, size_t dir, uint64_t ino, uint64_t *details);

static int survey_entry(struct findings *findings, size_t dir, const struct listed *entry)
{
	const struct stat *status = &entry->status;
	size_t node = model_find(findings->model, status->st_ino);
	struct fact fact = {dir, entry->name_hash, node, status->st_mode, status->st_nlink, 0};

	if (node == NONE)
		return -ESTALE;
	findings->inodes += !findings->nodes[node].present;
	findings->nodes[node].present = true;

	int err = add_xattrs(findings->fs, status->st_ino, &fact.details);
	if (!err && S_ISDIR(status->st_mode))
		err = survey_directory(findings, node, status->st_ino, &fact.details);
	if (!err && S_ISLNK(status->st_mode))
		err = add_target(findings->fs, status->st_ino, &fact.details);
	if (!err && S_ISREG(status->st_mode))
		err = read_contents(findings->fs, status, &findings->nodes[node]);
	findings->digest += hash_bytes(&fact, sizeof(fact));
	return err;
}

static int survey_directory(struct findings *findings, size_t dir, uint64_t ino, uint64_t *details)
{
	struct listing listing;

	int err = listing_read(findings->fs, ino, &listing);
	for (size_t i = 0; i < listing.count && !err; i++)
		err = survey_entry(findings, dir, &listing.entries[i]);
	own_free(listing.entries);
	return err ? err : add_index_kind(findings->fs, ino, details);
}

static bool sizes_match(const struct findings *findings, size_t step)
{
	for (size_t node = 0; node < findings->model->node_count; node++) {
		const struct found *found = &findings->nodes[node];

		if (found->bytes &&
		    !history_allows_size(&findings->model->nodes[node].history, step, found->size))
			return false;
	}
	return true;
}

static bool contents_match(const struct findings *findings, struct window window,
			   struct complaint *complaint)
{
	for (size_t i = 0; i < findings->model->node_count; i++) {
		const struct model_node *node = &findings->model->nodes[i];
		const struct found *found = &findings->nodes[i];

		if (!found->bytes)
			continue;

		uint64_t offset = history_check(&node->history, window, found->bytes, found->size);

		if (offset < found->size)
			return complain(complaint,
					"inode %" PRIu64 " has 0x%02x at offset %" PRIu64
					", which it did not hold in steps %zu to %zu",
					node->ino, found->bytes[offset], offset, window.kept,
					window.begun);
	}
	return true;
}

static bool match_a_step(const struct findings *findings, struct window window,
			 struct complaint *complaint)
{
	struct complaint nearest = {""};

	for (struct window each = window; each.kept <= each.begun; each.kept++) {
		if (findings->model->steps[each.kept].digest == findings->digest &&
		    sizes_match(findings, each.kept) && contents_match(findings, each, &nearest))
			return true;
	}
	complain(&nearest, "the names and sizes are those of none of steps %zu to %zu", window.kept,
		 window.begun);
	return complain(complaint, "%s", nearest.text);
}

static bool inspect_tree(struct fs *fs, const struct model *model, size_t position,
			 uint64_t *inodes, struct complaint *complaint)
{
	struct findings findings = {fs, model, .inodes = 1};
	uint64_t details = 0;

	findings.nodes = own_zeroed(model->node_count * sizeof(struct found));
	int err = survey_directory(&findings, TOP_NODE, model->nodes[TOP_NODE].ino, &details);
	findings.digest += details;

	bool sound = err ? complain(complaint, "cannot read the tree: %s", strerror(-err))
			 : match_a_step(&findings, model_window(model, position), complaint);

	*inodes += findings.inodes;
	for (size_t i = 0; i < model->node_count; i++)
		own_free(findings.nodes[i].bytes);
	own_free(findings.nodes);
	return sound;
}

bool inspect_trees(struct fs *fs, const struct trial *trial, size_t position, uint64_t *inodes,
		   struct complaint *complaint)
{
	*inodes = 0;
	for (size_t i = 0; i < trial->actor_count; i++) {
		if (!inspect_tree(fs, &trial->actors[i].model, position, inodes, complaint))
			return false;
	}
	return true;
}
