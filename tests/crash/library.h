/* Runs a trial on the library, over a recorder. */
#pragma once

#include "tests/crash/trial.h"

struct library {
	struct trial trial;
	struct fs *fs; /* NULL once it is closed, or could not be reopened */
	atomic_bool actors_done;
};

/*
 * Takes `trial` with its workload, seed, pool, feats and `faulty`. Makes a filesystem with the
 * actors' directories in it, closes it as mkfs would, and opens it.
 */
void library_start(struct library *library, struct trial trial);
/* A threaded workload also gets the committer, and a thread that reads everyone's files. */
void library_run(struct library *library);
/* Returns the result of fs_close(). trial_end() must follow. */
int library_close(struct library *library);
