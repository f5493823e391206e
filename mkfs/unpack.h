/*
 * The bytes of a stream that may be compressed. Reading it to its end checks its checksums: a tar
 * reader stops short of them, and libarchive never looks at those of gzip.
 */
#pragma once

#include <sys/types.h>

struct unpack;

/* Gives NULL if out of memory. Reads nothing yet, and never closes `fd`. */
struct unpack *unpack_new(int fd);
void unpack_free(struct unpack *unpack);

/* Points to the next bytes until the next call. Gives their number, 0 at the end, or -EIO. */
ssize_t unpack_read(struct unpack *unpack, const void **bytes);
/* Reads the rest, if the stream is compressed. Gives 0 or -EIO. */
int unpack_finish(struct unpack *unpack);
/* Why a read failed, or NULL if none has. */
const char *unpack_error(const struct unpack *unpack);
