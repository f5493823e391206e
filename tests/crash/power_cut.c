/* Records workloads, cuts the power at random places in them, and judges what is left. */
#include <inttypes.h>
#include <stdio.h>
#include <string.h>
#include <sys/param.h>

#include "tests/crash/cutter.h"
#include "tests/crash/library.h"
#include "tests/crash/recovery.h"
#include "tests/crash/workloads.h"
#include "tests/support/random.h"

enum {
	CRASHES_A_TRIAL = 60,
	/* One crash in this many is of each of the rarer kinds. */
	RARITY = 5,
	SECOND_CUTS = 3,
};

struct campaign {
	const struct workload *workload;
	enum lie lie;
	uint64_t seed; /* of the next trial */
	uint64_t cuts;
	struct feats feats;
};

/* One crash in a trial. */
struct crash {
	struct campaign *campaign;
	const struct trial *trial;
	size_t position;
	uint64_t *random;
	struct complaint *complaint;
};

/* The `number`th of `count` positions that are spread over a log, from `first` to its end. */
static void advance_at_random(struct cutter *cutter, size_t first, size_t number, size_t count,
			      uint64_t *random)
{
	size_t span = cutter->recorder->count + 1 - first;

	cutter_advance(cutter, first + (number * span + random_below(random, span)) / count);
	if (random_below(random, 2))
		cutter_advance_to_flush(cutter);
}

static bool judge(const struct crash *crash, struct recorder *left)
{
	if (random_below(crash->random, RARITY) == 0) {
		size_t events = left->count;

		if (!recovers_read_only(&left->device, crash->trial, crash->position,
					crash->complaint))
			return false;
		if (left->count != events)
			return complain(crash->complaint, "a read-only open wrote");
	}
	return recovers(&left->device, crash->trial, crash->position, crash->complaint);
}

/* Whether the cutter has yet to pass the superblock that ends a replay. */
static bool is_in_replay(const struct cutter *cutter)
{
	const struct disk_super *super = (const void *)cutter->durable.sectors[0];
	const struct disk_super *first = (const void *)cutter->recorder->start.sectors[0];

	return super == first && super->journal_blocks;
}

/* Cuts the power during the recovery that `left` has logged from position `first` on. */
static bool cut_again(const struct crash *crash, const struct recorder *left, size_t first,
		      bool killed)
{
	struct feats *feats = &crash->campaign->feats;
	struct cutter cutter;
	bool sound = true;

	cutter_start(&cutter, left, crash->campaign->lie);
	for (size_t i = 0; i < SECOND_CUTS && sound; i++) {
		advance_at_random(&cutter, first, i, SECOND_CUTS, crash->random);
		feats_note(feats, FEAT_CUT_IN_REPLAY, !killed && is_in_replay(&cutter));
		feats_note(feats, FEAT_CUT_AFTER_KILL, killed);

		struct recorder *again = cut_power(&cutter, crash->random);

		crash->campaign->cuts++;
		sound = judge(crash, again);
		device_close(&again->device);
	}
	cutter_end(&cutter);
	return sound;
}

static bool survives(const struct crash *crash, const struct cutter *cutter)
{
	bool killed = random_below(crash->random, RARITY) == 0;
	bool twice = killed || random_below(crash->random, RARITY) == 0;
	struct recorder *left = killed ? cut_process(cutter) : cut_power(cutter, crash->random);
	size_t inherited = left->count;

	crash->campaign->cuts += !killed;
	bool sound = judge(crash, left) && (!twice || cut_again(crash, left, inherited, killed));

	device_close(&left->device);
	return sound;
}

/* Returns the position at which the filesystem had been made. */
static size_t record(struct library *library)
{
	struct trial *trial = &library->trial;
	size_t made = trial->recorder->count;
	struct super super;

	library_run(library);
	fs_get_super(library->fs, &super);
	if (library_close(library))
		die("%s, seed %" PRIu64 ": cannot close", trial->workload->name, trial->seed);

	/* Closing acknowledges every step. */
	for (size_t i = 0; i < trial->actor_count; i++)
		model_finish_step(&trial->actors[i].model, trial->recorder->count,
				  trial->recorder->count);
	feats_read_log(trial->feats, trial->recorder,
		       (super.backup_block + 1) * super.block_size / DEVICE_SECTOR_SIZE);
	return made;
}

static bool run_trial(struct campaign *campaign, const uint8_t *pool, struct complaint *verdict)
{
	uint64_t seed = campaign->seed++;
	uint64_t random = seed;
	struct complaint complaint = {""};
	struct library library;
	struct cutter cutter;
	bool sound = true;

	library_start(&library,
		      (struct trial){campaign->workload, seed, pool, .feats = &campaign->feats});
	size_t made = record(&library);

	cutter_start(&cutter, library.trial.recorder, campaign->lie);
	for (size_t i = 0; i < CRASHES_A_TRIAL && sound; i++) {
		advance_at_random(&cutter, made, i, CRASHES_A_TRIAL, &random);
		sound = survives(&(struct crash){campaign, &library.trial, cutter.position, &random,
						 &complaint},
				 &cutter);
	}
	if (!sound)
		complain(verdict, "%s, seed %" PRIu64 ", crash at event %zu: %s",
			 campaign->workload->name, seed, cutter.position, complaint.text);
	cutter_end(&cutter);
	trial_end(&library.trial);
	return sound;
}

static bool run_campaign(struct campaign *campaign, uint64_t cuts, struct complaint *verdict)
{
	uint8_t *pool = pool_make(0);
	bool sound = true;

	while (sound && campaign->cuts < cuts)
		sound = run_trial(campaign, pool, verdict);
	own_free(pool);
	return sound;
}

static void run_workloads(uint64_t cuts, uint64_t seed, const char *name)
{
	uint64_t total = 0;
	size_t count = 0;

	while (power_cut_workloads[count])
		count++;
	for (size_t i = 0; i < count; i++) {
		struct campaign campaign = {power_cut_workloads[i], LIE_NONE, .seed = seed};
		struct complaint verdict = {""};

		if (name && strcmp(name, campaign.workload->name) != 0)
			continue;
		if (!run_campaign(&campaign, name ? cuts : howmany(cuts, count), &verdict))
			die("%s", verdict.text);
		printf("%s: %" PRIu64 " cuts, seeds %" PRIu64 " to %" PRIu64 "\n",
		       campaign.workload->name, campaign.cuts, seed, campaign.seed - 1);
		feats_require(&campaign.feats, campaign.workload->required);
		fflush(stdout);
		total += campaign.cuts;
	}
	if (!total)
		die("no cuts were made; is there such a workload?");
	printf("%" PRIu64 " power cuts, all recovered\n", total);
}

static void catch_lie(enum lie lie, const char *where, uint64_t cuts, uint64_t seed)
{
	struct campaign campaign = {&mixed_workload, lie, .seed = seed};
	struct complaint verdict = {""};

	if (run_campaign(&campaign, cuts, &verdict))
		die("%" PRIu64 " cuts did not show the lack of the flush %s the superblock",
		    campaign.cuts, where);
	printf("without the flush %s the superblock, cut %" PRIu64 " fails: %s\n", where,
	       campaign.cuts, verdict.text);
}

int main(int argc, char **argv)
{
	if (argc < 3 || argc > 4)
		die("usage: power-cut CUTS SEED [WORKLOAD | --drop-flushes]");

	uint64_t cuts = parse_number(argv[1]);
	uint64_t seed = parse_number(argv[2]);

	if (argv[3] && strcmp(argv[3], "--drop-flushes") == 0) {
		catch_lie(LIE_BEFORE_SUPERBLOCK, "before", cuts, seed);
		catch_lie(LIE_AFTER_SUPERBLOCK, "after", cuts, seed);
	} else {
		run_workloads(cuts, seed, argv[3]);
	}
	return 0;
}
