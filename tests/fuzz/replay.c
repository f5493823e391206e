/*
 * Runs a target without libFuzzer: on each input in a file of findings, and then on random ones.
 *
 * usage: PROGRAM FINDINGS COUNT [SEED]
 */
#include "tests/fuzz/target.h"

#include <ctype.h>
#include <inttypes.h>
#include <signal.h>
#include <stdlib.h>
#include <unistd.h>

#include "tests/support/random.h"

enum {
	INPUT_MAX = 256
};

/* The input that is running, as a line for the file of findings. */
static char running[2 * INPUT_MAX + 2];

static void show_running(int signal)
{
	(void)signal;
	if (write(STDERR_FILENO, running, sizeof(running) - 1) < 0)
		_exit(1);
}

static void run(const uint8_t *input, size_t size)
{
	memset(running, ' ', sizeof(running));
	for (size_t i = 0; i < size; i++)
		snprintf(running + 2 * i, 4, "%02x ", input[i]);
	running[2 * size + 1] = ' ';
	running[sizeof(running) - 2] = '\n';
	LLVMFuzzerTestOneInput(input, size);
}

static size_t replay(const char *path)
{
	FILE *findings = fopen(path, "re");
	char line[4 * INPUT_MAX];
	size_t count = 0;

	REQUIRE(findings);
	while (fgets(line, sizeof(line), findings)) {
		uint8_t input[INPUT_MAX];
		size_t size = 0;

		for (const char *at = line; size < INPUT_MAX && isxdigit(at[0]) && isxdigit(at[1]);
		     at += 2)
			input[size++] = (uint8_t)strtoul((char[]){at[0], at[1], 0}, NULL, 16);
		if (size)
			run(input, size);
		count += size > 0;
	}
	fclose(findings);
	return count;
}

int main(int argc, char **argv)
{
	if (argc < 3) {
		fprintf(stderr, "usage: %s FINDINGS COUNT [SEED]\n", argv[0]);
		return 2;
	}

	uint64_t count = strtoull(argv[2], NULL, 10);
	uint64_t seed = argc > 3 ? strtoull(argv[3], NULL, 10) : 1;

	sigaction(SIGABRT, &(struct sigaction){.sa_handler = show_running}, NULL);
	printf("%zu findings replayed; seed %" PRIu64 "\n", replay(argv[1]), seed);
	fflush(stdout);
	for (uint64_t i = 0; i < count; i++) {
		uint8_t input[1 + 6 * 8];
		size_t size = 1 + 8 * (1 + random_below(&seed, 6));

		random_fill(&seed, input, size);
		run(input, size);
	}
	printf("%" PRIu64 " random inputs passed\n", count);
	return 0;
}
