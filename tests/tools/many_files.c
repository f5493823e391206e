/* many-files COUNT: writes a tar archive of that many empty files with random 32-digit names. */
#include <archive.h>
#include <archive_entry.h>
#include <err.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "tests/support/random.h"

int main(int argc, char **argv)
{
	struct archive_entry *entry = archive_entry_new();
	struct archive *archive = archive_write_new();
	uint64_t seed = 1;

	if (argc != 2)
		errx(EXIT_FAILURE, "usage: many-files COUNT");
	if (!entry || !archive || archive_write_set_format_ustar(archive) ||
	    archive_write_open_fd(archive, STDOUT_FILENO))
		errx(EXIT_FAILURE, "cannot start an archive");

	archive_entry_set_mode(entry, AE_IFREG | 0644);
	for (uint64_t left = strtoull(argv[1], NULL, 10); left; left--) {
		uint64_t high = random_next(&seed);
		char name[33];

		snprintf(name, sizeof(name), "%016" PRIx64 "%016" PRIx64, high, random_next(&seed));
		archive_entry_copy_pathname(entry, name);
		if (archive_write_header(archive, entry))
			errx(EXIT_FAILURE, "%s", archive_error_string(archive));
	}
	archive_entry_free(entry);
	return archive_write_free(archive) ? EXIT_FAILURE : EXIT_SUCCESS;
}
