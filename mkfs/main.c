/* mkfs.triefs: makes a filesystem, empty or filled from a directory or an archive. */
#include <err.h>
#include <errno.h>
#include <inttypes.h>
#include <signal.h>
#include <stdlib.h>

#include "mkfs/draft.h"
#include "mkfs/options.h"
#include "mkfs/target.h"

struct job {
	struct options options;
	struct reporter reporter;
	struct target target;
	struct draft draft;
	struct super plan;
	bool has_complained;
};

/* What follows a failure is its consequence, so only the first is worth a line. */
static void complain(void *context, const char *message)
{
	struct job *job = context;

	if (!job->has_complained)
		warnx("%s: %s", job->options.image, message);
	job->has_complained = true;
}

static int plan(struct job *job)
{
	struct fs_layout *layout = &job->options.layout;
	const struct target *target = &job->target;

	if (!job->options.has_size && !target->size_found)
		return report(&job->reporter, -EINVAL, "%s; give a SIZE, such as 1G",
			      target->device ? "it is empty" : "no such file");
	if (!job->options.has_size)
		layout->size = target->size_found;
	if (!target_is_file(target) && layout->size > target->size_found)
		return report(&job->reporter, -ENOSPC,
			      "the device has only %" PRIu64 " bytes; give a smaller SIZE, or none",
			      target->size_found);
	return super_plan(&job->plan, layout->size, layout->block_size, &job->reporter);
}

static int build(struct job *job)
{
	struct fs_options options = {.fixed_time = &job->options.now, .reporter = job->reporter};
	struct fs *fs;

	int err = target_prepare(&job->target, job->options.layout.size);
	if (err)
		return err;
	draft_start(&job->draft, job->target.device, job->plan.backup_block * job->plan.block_size);
	err = fs_format(&job->draft.device, &job->options.layout, &options, &fs);
	if (!err)
		err = fs_close(fs);
	if (!err)
		err = draft_publish(&job->draft);
	return err ? report(&job->reporter, err, "cannot write: %s", strerror(-err)) : 0;
}

int main(int argc, char **argv)
{
	struct job job = {.reporter = {complain, &job}};

	signal(SIGXFSZ, SIG_IGN);
	options_parse(argc, argv, &job.options);

	int err = target_open(&job.target, job.options.image, job.options.force, &job.reporter);
	if (!err)
		err = plan(&job);
	if (!err && !job.options.dry_run)
		err = build(&job);
	return target_close(&job.target, err) ? EXIT_FAILURE : EXIT_SUCCESS;
}
