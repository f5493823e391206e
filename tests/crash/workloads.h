/* What the crash tests do before they crash. */
#pragma once

#include "tests/crash/trial.h"

/* Ends with NULL. */
extern const struct workload *const power_cut_workloads[];

extern const struct workload mixed_workload;
extern const struct workload threads_workload;
/* Short enough to run once for each of its device calls. */
extern const struct workload fault_workload;
/* Only what system calls can do, and it never ends. */
extern const struct workload mount_workload;
