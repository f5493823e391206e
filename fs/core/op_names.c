/* Finding, adding and removing names. */
#include "fs/core/fs.h"

#include <errno.h>
#include <stdlib.h>

#include "fs/core/acl.h"
#include "fs/core/blob.h"
#include "fs/core/holds.h"
#include "fs/core/links.h"
#include "fs/core/orphan.h"
#include "fs/core/txn.h"

static int hand_out(struct fs *fs, const struct inode *inode, struct stat *status)
{
	inode_stat(fs, inode, status);
	return holds_add(fs, inode->ino);
}

static int lookup(struct fs *fs, uint64_t ino, struct name name, struct stat *status)
{
	struct inode target;
	struct dir dir;

	int err = dir_open(fs, ino, &dir);
	if (err)
		return err;

	if (name_equal(name, name_of(".")))
		target = dir.inode;
	else if (name_equal(name, name_of("..")))
		err = inode_read(fs, dir.inode.parent, &target);
	else
		err = dir_find(&dir, name, &target);
	return err ? err : hand_out(fs, &target, status);
}

int fs_lookup(struct fs *fs, uint64_t dir, struct name name, struct stat *status)
{
	int err = txn_begin(fs, TXN_READ);

	return txn_end(fs, err ? err : lookup(fs, dir, name, status));
}

int fs_forget(struct fs *fs, uint64_t ino, uint64_t count)
{
	pthread_mutex_lock(&fs->lock);
	bool is_orphan = holds_drop(fs, ino, count);
	pthread_mutex_unlock(&fs->lock);

	return is_orphan ? orphan_finish(fs, ino) : 0;
}

static int check_node(const struct dir *parent, const struct fs_node *node)
{
	if (!fs_is_file_type(node->mode))
		return -EINVAL;
	if (S_ISDIR(node->mode))
		return links_check_room(&parent->inode);
	if (!S_ISLNK(node->mode))
		return 0;
	if (!node->target || !*node->target)
		return -ENOENT;
	return strlen(node->target) > FS_SYMLINK_MAX ? -ENAMETOOLONG : 0;
}

/* Applies what a new inode takes from its directory: the group, and the default ACL or umask. */
static int inherit(const struct dir *parent, const struct fs_node *node, struct acl *acl,
		   struct inode *inode)
{
	if (parent->inode.mode & S_ISGID) {
		inode->gid = parent->inode.gid;
		inode->mode |= S_ISDIR(inode->mode) ? S_ISGID : 0;
	}
	if (S_ISLNK(inode->mode))
		inode->mode = S_IFLNK | ACCESSPERMS;
	else if (acl->bytes)
		return acl_inherit(parent->pager.fs, inode, acl);
	else
		inode->mode &= ~(node->umask & ACCESSPERMS);
	return 0;
}

static int write_new(struct dir *parent, const struct fs_node *node, struct inode *inode)
{
	struct fs *fs = parent->pager.fs;

	if (S_ISDIR(inode->mode)) {
		parent->inode.links++;
		return dir_create(fs, inode, index_kind(&parent->index));
	}
	if (!S_ISLNK(inode->mode))
		return inode_write(fs, inode);

	inode->size = strlen(node->target);
	int err = inode_write(fs, inode);
	return err ? err
		   : blob_write(&fs->tree, key_of(inode->ino, ITEM_SYMLINK, 0), node->target,
				inode->size);
}

static int add_node(struct dir *parent, struct name name, const struct fs_node *node,
		    struct acl *acl, struct stat *status)
{
	struct fs *fs = parent->pager.fs;
	size_t blob_bytes = S_ISLNK(node->mode) ? strlen(node->target) : 2 * acl->size;
	uint64_t blocks = blob_blocks(&fs->tree, blob_bytes);
	struct inode inode;

	int err = txn_require(fs, TXN_GROW, blocks);
	if (!err)
		err = holds_reserve(fs);
	if (err)
		return err;

	/* The name goes in first: that is the last step that may be refused. */
	fs->operation.floor += blocks;
	err = index_insert(&parent->index, name,
			   entry_value(fs->store.super.next_inode, node->mode));
	if (!err)
		err = inode_new(fs, node, parent->inode.ino, &inode);
	if (!err)
		err = inherit(parent, node, acl, &inode);
	if (!err)
		err = write_new(parent, node, &inode);
	if (!err)
		err = links_save_parent(parent);
	return err ? err : hand_out(fs, &inode, status);
}

static int create(struct fs *fs, uint64_t dir, struct name name, const struct fs_node *node,
		  struct stat *status)
{
	struct acl acl = {0};
	struct dir parent;

	int err = links_open_parent(fs, dir, name, &parent);
	if (!err)
		err = check_node(&parent, node);
	if (!err)
		err = acl_load(fs, dir, ACL_DEFAULT_NAME, &acl);
	if (!err)
		err = add_node(&parent, name, node, &acl, status);
	free(acl.bytes);
	return err;
}

int fs_create(struct fs *fs, uint64_t dir, struct name name, const struct fs_node *node,
	      struct stat *status)
{
	int err = txn_begin(fs, TXN_GROW);

	return txn_end(fs, err ? err : create(fs, dir, name, node, status));
}

static int add_link(struct fs *fs, uint64_t ino, uint64_t dir, struct name name,
		    struct stat *status)
{
	struct inode inode;
	struct dir parent;

	int err = links_open_parent(fs, dir, name, &parent);
	if (!err)
		err = inode_read(fs, ino, &inode);
	if (err)
		return err;
	if (S_ISDIR(inode.mode))
		return -EPERM;

	err = inode.links ? links_check_room(&inode) : -ENOENT;
	if (!err)
		err = holds_reserve(fs);
	if (!err)
		err = index_insert(&parent.index, name, entry_value(ino, inode.mode));
	if (err)
		return err;

	inode.links++;
	inode.ctime = volume_now(fs);
	err = inode_write(fs, &inode);
	if (!err)
		err = links_save_parent(&parent);
	return err ? err : hand_out(fs, &inode, status);
}

int fs_link(struct fs *fs, uint64_t ino, uint64_t dir, struct name name, struct stat *status)
{
	int err = txn_begin(fs, TXN_GROW);

	return txn_end(fs, err ? err : add_link(fs, ino, dir, name, status));
}

static int remove_name(struct fs *fs, uint64_t dir, struct name name, bool as_directory)
{
	struct inode target;
	struct dir parent;

	int err = dir_open(fs, dir, &parent);
	if (!err)
		err = dir_find(&parent, name, &target);
	if (!err)
		err = links_check_removal(fs, &target, as_directory);
	if (!err)
		err = index_remove(&parent.index, name);
	if (err)
		return err;

	parent.inode.links -= as_directory;
	err = links_save_parent(&parent);
	return err ? err : links_drop(fs, &target);
}

int fs_unlink(struct fs *fs, uint64_t dir, struct name name)
{
	int err = txn_begin(fs, TXN_SHRINK);

	return txn_end(fs, err ? err : remove_name(fs, dir, name, false));
}

int fs_rmdir(struct fs *fs, uint64_t dir, struct name name)
{
	int err = txn_begin(fs, TXN_SHRINK);

	return txn_end(fs, err ? err : remove_name(fs, dir, name, true));
}
