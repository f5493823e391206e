/* Damage that checksums catch, in every metadata block of the sample. */
#include "tests/unit/fsck/fixture.h"

#include "tests/support/random.h"

TestSuite(blocks, .init = start_sample, .fini = stop_sample);

typedef void damage_fn(uint64_t address, uint64_t *random);

static void zero(uint64_t address, uint64_t *random)
{
	(void)random;
	destroy(address);
}

static void flip_bit(uint64_t address, uint64_t *random)
{
	size_t bit = random_below(random, 8 * sample_sealed_size(&sample, address));

	block_at(disk.bytes, address)[bit / 8] ^= (uint8_t)(1 << bit % 8);
}

static void overwrite(uint64_t address, uint64_t *random)
{
	uint64_t other = address;

	while (other == address)
		other = sample.metadata[random_below(random, sample.metadata_count)];
	memcpy(block_at(disk.bytes, address), block_at(sample.bytes, other), SAMPLE_BLOCK);
}

static void assert_no_wrong_answer(void)
{
	struct fs_options options = {.cache_size = SAMPLE_SIZE, .read_only = true};

	int err = fs_open(disk.device, &options, &fs);
	if (err) {
		assert_result(err, -EUCLEAN);
		return;
	}
	for (const struct sighting *old = before.sightings; old < before.sightings + before.count;
	     old++) {
		struct sighting now = *old;

		view_look(fs, &now);
		for (enum fact fact = 0; fact < FACTS; fact++) {
			if (now.facts[fact] != FACT_DAMAGED)
				assert_result(now.facts[fact], old->facts[fact]);
		}
	}
	close_fs();
}

static int match_name(void *context, const struct index_entry *entry)
{
	return strcmp(entry->name.bytes, context) == 0;
}

/* A lost bucket takes its own names, and changes only its directory, the root and lost+found. */
static bool is_in_bucket(const void *block, const struct sighting *sighting, enum fact fact)
{
	uint64_t owner = block_identify(block).owner;
	bool was_there =
		sighting->dir == owner && index_salvage_bucket(block_payload((void *)block),
							       super_payload_size(&sample.super),
							       match_name, (void *)sighting->name);

	/* The content of a directory includes "..". */
	if (was_there)
		return fact == FACT_LOOKUP || (fact == FACT_CONTENT && S_ISDIR(sighting->type));
	return fact != FACT_LOOKUP && fact != FACT_XATTRS &&
	       (sighting->ino == owner || sighting->ino == FS_ROOT);
}

static bool has_items_in(const struct node *leaf, uint64_t ino)
{
	return ino >= node_key(leaf, 0).ino && ino <= node_key(leaf, node_count(leaf) - 1).ino;
}

/* A lost leaf takes its own inodes, and the names in those of its directories that have no pages.
 */
static bool is_in_leaf(const void *leaf, const struct sighting *sighting, enum fact fact)
{
	bool is_paged = false;

	for (size_t i = 0; i < sample.metadata_count; i++)
		is_paged |= block_identify(block_at(sample.bytes, sample.metadata[i])).owner ==
			    sighting->dir;
	if (has_items_in(leaf, sighting->ino))
		return true;
	/* A file that had two names there comes to lost+found with one. */
	if (has_items_in(leaf, sighting->dir) && !is_paged && fact <= FACT_STATUS)
		return true;
	return fact != FACT_LOOKUP && is_about_names(NULL, sighting, fact);
}

static void assert_lost_files_are_named(const struct node *leaf)
{
	open_fs((struct fs_options){.read_only = true});
	for (const struct sighting *old = before.sightings; old < before.sightings + before.count;
	     old++) {
		if (!has_items_in(leaf, old->dir) &&
		    fs_getattr(fs, old->ino, &(struct stat){0}) == -ESTALE)
			assert_said(old->name);
	}
	close_fs();
}

static void try_block(uint64_t address)
{
	const uint8_t *block = block_at(sample.bytes, address);
	uint32_t magic = block_identify(block).magic;
	struct node node = node_at(sample.bytes, address);
	char words[32];

	snprintf(words, sizeof(words), "block %llu", (unsigned long long)address);
	assert_no_wrong_answer();
	if (magic == MAGIC_BUCKET) {
		assert_repairs(FSCK_REPAIR, words);
		assert_kept(is_in_bucket, block);
	} else if (magic == MAGIC_NODE && node_level(&node) == 0) {
		assert_repairs(FSCK_REPAIR, words);
		assert_kept(is_in_leaf, &node);
		assert_lost_files_are_named(&node);
	} else {
		assert_repairs(FSCK_PREEN, words);
		assert_kept(NULL, NULL);
	}
}

static void try_every_block(damage_fn *damage)
{
	const char *chosen = getenv("SEED");
	uint64_t random = chosen ? strtoull(chosen, NULL, 10) : 1;

	printf("seed %llu, %zu blocks\n", (unsigned long long)random, sample.metadata_count);
	for (size_t i = 0; i < sample.metadata_count; i++) {
		restore_sample();
		damage(sample.metadata[i], &random);
		try_block(sample.metadata[i]);
	}
}

Test(blocks, the_sample_has_every_kind_of_block)
{
	open_fs((struct fs_options){.read_only = true});
	cr_assert(block_of(MAGIC_NODE, 0, 2) && block_of(MAGIC_BITMAP, 0, 0));
	for (enum index_kind kind = 0; kind < INDEX_KINDS; kind++) {
		uint64_t dir = ino_at(index_kind_name(kind));

		cr_assert(block_of(kind == INDEX_MLTH ? MAGIC_TRIE : MAGIC_TABLE, dir, 0));
		cr_assert(block_of(MAGIC_BUCKET, dir, 0));
	}
	close_fs();
}

Test(blocks, any_block_can_be_zeroed)
{
	try_every_block(zero);
}

Test(blocks, any_block_can_have_a_bit_flipped)
{
	try_every_block(flip_bit);
}

Test(blocks, any_block_can_be_overwritten_by_another)
{
	try_every_block(overwrite);
}

Test(blocks, nothing_is_lost_with_every_block_that_only_leads_to_others)
{
	for (size_t i = 0; i < sample.metadata_count; i++) {
		uint32_t magic = block_identify(block_at(sample.bytes, sample.metadata[i])).magic;
		struct node node = node_at(sample.bytes, sample.metadata[i]);

		if (magic == MAGIC_TRIE || magic == MAGIC_TABLE ||
		    (magic == MAGIC_NODE && node_level(&node)))
			destroy(sample.metadata[i]);
	}
	destroy(0);
	assert_repairs(FSCK_PREEN, "rebuilding the tree");
	assert_kept(NULL, NULL);
}

static bool is_the_root(const void *context, const struct sighting *sighting, enum fact fact)
{
	return sighting->ino == FS_ROOT && is_about_names(context, sighting, fact);
}

/* Without the bitmap, deleted files cannot be told from lost ones, and may come to lost+found. */
Test(blocks, old_copies_do_not_displace_live_blocks_when_the_bitmap_is_lost_too)
{
	destroy(sample.super.tree_root);
	destroy(block_of(MAGIC_BITMAP, 0, 0));
	assert_result(run(FSCK_REPAIR), FSCK_REPAIRED);
	assert_ok(run(FSCK_CHECK));
	assert_kept(is_the_root, NULL);
}

Test(blocks, an_image_with_no_tree_left_gets_an_empty_root)
{
	memset(block_at(disk.bytes, sample.super.backup_block + 1), 0,
	       (SAMPLE_BLOCKS - sample.super.backup_block - 1) * SAMPLE_BLOCK);
	assert_repairs(FSCK_REPAIR, "/: the directory's inode is lost");
	open_fs((struct fs_options){0});
	assert_result(fs->store.super.inodes, 1);
	close_fs();
}
