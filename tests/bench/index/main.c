#include <stdlib.h>

#include "tests/bench/index/bench.h"

enum {
	COUNT_DEFAULT = 1000000,
	COUNT_MIN = 10000,
	LARGE_FACTOR = 10
};

static void report_large(size_t count)
{
	report_kinds(LARGE_FACTOR * count);
}

static const struct report {
	const char *name;
	void (*print)(size_t count);
	const char *summary;
} reports[] = {
	{"families", report_families, "mlth's load and reads for each family of names"},
	{"plain", report_plain_policy, "the load under the paper's own policy"},
	{"kinds", report_kinds, "the load and reads of each kind"},
	{"large", report_large, "the same with ten times the names"},
	{"shrink", report_shrinking, "the blocks that removal gives back"},
	{"speed", report_speed, "operations a second, beside LMDB"},
	{"ranges", report_ranges, "the cost of 1,000 names in a small and a large directory"},
};

enum {
	REPORTS = sizeof(reports) / sizeof(*reports)
};

static int usage(FILE *out, int status)
{
	fputs("usage: bench_index [REPORT|all] [NAMES]\n"
	      "NAMES is at least 10000, and 1000000 by default. The reports:\n",
	      out);
	for (size_t at = 0; at < REPORTS; at++)
		fprintf(out, "  %-9s %s\n", reports[at].name, reports[at].summary);
	return status;
}

int main(int argc, char **argv)
{
	const char *wanted = argc > 1 ? argv[1] : "all";
	char *end = "";
	long long count = argc > 2 ? strtoll(argv[2], &end, 10) : COUNT_DEFAULT;
	bool known = false;

	if (strcmp(wanted, "--help") == 0)
		return usage(stdout, EXIT_SUCCESS);
	if (argc > 3 || *end || count < COUNT_MIN || count > INT32_MAX)
		return usage(stderr, EXIT_FAILURE);
	setvbuf(stdout, NULL, _IOLBF, 0);
	for (size_t at = 0; at < REPORTS; at++) {
		if (strcmp(wanted, "all") != 0 && strcmp(wanted, reports[at].name) != 0)
			continue;
		reports[at].print((size_t)count);
		putchar('\n');
		known = true;
	}
	return known ? EXIT_SUCCESS : usage(stderr, EXIT_FAILURE);
}
