#include "tests/mount/differential/describe.h"

#include <dirent.h>
#include <fcntl.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/xattr.h>
#include <time.h>
#include <unistd.h>
#include <xxhash.h>

#include "tests/support/check.h"

#define MAX_XATTRS 16

__attribute__((format(printf, 2, 3))) static void append(struct side *side, const char *format, ...)
{
	size_t room = sizeof(side->output) - side->output_size;
	va_list arguments;

	va_start(arguments, format);
	size_t size = (size_t)vsnprintf(side->output + side->output_size, room, format, arguments);
	va_end(arguments);
	HOLDS(size < room);
	side->output_size += size;
}

void describe_stat(struct side *side, const struct stat *status)
{
	const time_t day = 86400;

	append(side, "mode %o owner %u:%u links %lu device %lx", status->st_mode, status->st_uid,
	       status->st_gid, (unsigned long)status->st_nlink, (unsigned long)status->st_rdev);
	if (!S_ISDIR(status->st_mode))
		append(side, " size %lld", (long long)status->st_size);

	/* The clock moves between the two calls, so only a time that was set can match exactly. */
	if (labs(status->st_mtime - time(NULL)) < day)
		append(side, " mtime now\n");
	else
		append(side, " mtime %lld.%09ld\n", (long long)status->st_mtime,
		       status->st_mtim.tv_nsec);
}

static int compare_strings(const void *left, const void *right)
{
	return strcmp(*(const char *const *)left, *(const char *const *)right);
}

static int describe_xattrs(struct side *side, const char *path)
{
	char list[1024], value[XATTR_SIZE_MAX];
	const char *names[MAX_XATTRS];
	size_t count = 0;

	ssize_t list_size = llistxattr(path, list, sizeof(list));
	if (list_size < 0)
		return -1;
	for (const char *name = list; name < list + list_size; name += strlen(name) + 1) {
		HOLDS(count < MAX_XATTRS);
		names[count++] = name;
	}
	qsort(names, count, sizeof(names[0]), compare_strings);

	for (size_t i = 0; i < count; i++) {
		ssize_t size = lgetxattr(path, names[i], value, sizeof(value));
		if (size < 0)
			return -1;
		append(side, "%s: %zd bytes, hash %lx\n", names[i], size,
		       (unsigned long)XXH3_64bits(value, (size_t)size));
	}
	return 0;
}

static int describe_entries(struct side *side, const char *path)
{
	struct dirent **entries;

	int count = scandir(path, &entries, NULL, alphasort);
	if (count < 0)
		return -1;
	for (int i = 0; i < count; i++) {
		append(side, "%s type %d\n", entries[i]->d_name, entries[i]->d_type);
		free(entries[i]);
	}
	free(entries);
	return 0;
}

/* Reads only what SEEK_DATA calls data, so a hole reported over real bytes changes the hash. */
static uint64_t hash_contents(int fd, off_t size)
{
	char *contents = calloc(1, (size_t)size + 1);
	off_t hole = 0, data;

	if (!contents)
		die("out of memory");
	while ((data = lseek(fd, hole, SEEK_DATA)) >= 0) {
		hole = MUST(lseek(fd, data, SEEK_HOLE));
		HOLDS(data < hole && hole <= size);
		EQUAL(pread(fd, contents + data, (size_t)(hole - data), data), hole - data);
	}
	EQUAL(errno, ENXIO);

	uint64_t hash = XXH3_64bits(contents, (size_t)size);
	free(contents);
	return hash;
}

int describe_file(struct side *side, const char *path)
{
	struct stat status;
	char target[PATH_MAX];

	if (lstat(path, &status))
		return -1;
	describe_stat(side, &status);
	if (describe_xattrs(side, path))
		return -1;

	if (S_ISDIR(status.st_mode))
		return describe_entries(side, path);
	if (S_ISLNK(status.st_mode)) {
		int size = (int)MUST(readlink(path, target, sizeof(target)));
		append(side, "target %.*s\n", size, target);
	} else if (S_ISREG(status.st_mode)) {
		int fd = open(path, O_RDONLY);
		if (fd < 0)
			return -1;
		append(side, "contents %lx\n", (unsigned long)hash_contents(fd, status.st_size));
		MUST(close(fd));
	}
	return 0;
}
