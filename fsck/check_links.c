/* Checks that every inode but an orphan can be reached from the root, and every link count. */
#include <sys/param.h>

#include "fsck/survey.h"

static struct directory *namer_of(const struct survey *survey, const struct directory *directory)
{
	return survey_directory(survey, directory->namer);
}

/* Each directory has one namer at most, so the way up ends at the root, at a stray or in a loop. */
static void find_loop_above(struct survey *survey, struct directory *start)
{
	struct directory *at = start;

	for (; at && !at->was_walked; at = namer_of(survey, at))
		at->was_walked = at->is_on_walk = true;
	if (at && at->is_on_walk)
		NOTE(survey, DIRECTORY_LOOP, at->ino, .found = at->namer);
	for (at = start; at && at->is_on_walk; at = namer_of(survey, at))
		at->is_on_walk = false;
}

static bool is_deleted(const struct survey *survey, uint64_t ino, const struct tally *tally)
{
	if (tally->links || tally->names || !survey_is_orphan(survey, ino))
		return false;
	return !S_ISDIR(tally_type(tally)) || survey_directory(survey, ino)->is_empty;
}

static void check_count(struct survey *survey, uint64_t ino, const struct tally *tally)
{
	uint64_t links = census_links(&survey->census, ino, tally);
	uint64_t expected = MIN(census_names(&survey->census, ino, tally), UINT32_MAX);

	if (is_deleted(survey, ino, tally)) {
		survey->orphans++;
		return;
	}
	if (S_ISDIR(tally_type(tally)))
		expected = 2 + (uint64_t)survey_directory(survey, ino)->subdirectories;
	if (expected && links != expected)
		NOTE(survey, LINK_COUNT_WRONG, ino, .found = links, .expected = expected);
}

static void check_named(struct survey *survey, uint64_t ino, const struct tally *tally)
{
	if (!tally->names && ino != FS_ROOT && !is_deleted(survey, ino, tally))
		NOTE(survey, INODE_NAMELESS, ino);
}

static void each_inode(struct survey *survey, void (*check)(struct survey *survey, uint64_t ino,
							    const struct tally *tally))
{
	for (size_t i = 0; i < survey->census.pages.count; i++) {
		const struct census_page *page = &survey->census.pages.items[i];

		for (unsigned slot = 0; slot < CENSUS_PAGE; slot++) {
			if (page->tallies[slot].type)
				check(survey, page->first + slot, &page->tallies[slot]);
		}
	}
}

int check_links(struct survey *survey)
{
	const struct directory *root = survey_directory(survey, FS_ROOT);

	/* While names are out of reach, every count would look wrong. */
	if (!root || survey->in_stage[STAGE_INDEXES] || survey->in_stage[STAGE_BUCKETS])
		return 0;

	if (root->parent != FS_ROOT)
		NOTE(survey, PARENT_WRONG, FS_ROOT, .found = root->parent, .expected = FS_ROOT);
	for (size_t i = 0; i < survey->directories.count; i++)
		find_loop_above(survey, &survey->directories.items[i]);
	/* Fixes run in this order, and naming a directory adds to a count that must be right by
	 * then. */
	each_inode(survey, check_count);
	each_inode(survey, check_named);
	return 0;
}
