#include "mkfs/unpack.h"

#include <archive.h>
#include <errno.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>
#include <zlib.h>

enum {
	BUFFER_SIZE = 128 << 10,
	GZIP_WINDOW_BITS = 16 + MAX_WBITS,
};

static const unsigned char gzip_magic[] = {0x1f, 0x8b, Z_DEFLATED};

struct unpack {
	int fd;
	struct archive *filters; /* undoes every compression but gzip */
	z_stream stream;         /* its input is what is left of `in`, gzip or not */
	const char *error;
	bool started;
	bool is_gzip;
	bool in_member;
	unsigned char in[BUFFER_SIZE];
	unsigned char out[BUFFER_SIZE];
};

/* What follows the first failure is its consequence. */
static int fail(struct unpack *unpack, const char *cause)
{
	if (!unpack->error)
		unpack->error = cause ? cause : "cut off or damaged";
	return -EIO;
}

/* Leaves fewer than `wanted` bytes of input only at the end of the file. */
static int fill(struct unpack *unpack, size_t wanted)
{
	z_stream *stream = &unpack->stream;

	for (ssize_t got = 1; got && stream->avail_in < wanted;) {
		stream->next_in = memmove(unpack->in, stream->next_in, stream->avail_in);
		got = read(unpack->fd, unpack->in + stream->avail_in,
			   BUFFER_SIZE - stream->avail_in);
		if (got < 0)
			return fail(unpack, strerror(errno));
		stream->avail_in += (uInt)got;
	}
	return 0;
}

static bool at_gzip_member(const z_stream *stream)
{
	return stream->avail_in >= sizeof(gzip_magic) &&
	       memcmp(stream->next_in, gzip_magic, sizeof(gzip_magic)) == 0;
}

/* One member may follow another. Anything else after one is padding. */
static ssize_t read_gzip(struct unpack *unpack, const void **bytes)
{
	z_stream *stream = &unpack->stream;

	*bytes = stream->next_out = unpack->out;
	stream->avail_out = BUFFER_SIZE;
	while (stream->avail_out == BUFFER_SIZE) {
		if (fill(unpack, unpack->in_member ? 1 : sizeof(gzip_magic)))
			return -EIO;
		if (!unpack->in_member && !at_gzip_member(stream))
			return 0;

		int result = inflate(stream, Z_NO_FLUSH);

		unpack->in_member = result != Z_STREAM_END;
		if (!unpack->in_member)
			result = inflateReset(stream);
		if (result != Z_OK)
			return fail(unpack, result == Z_MEM_ERROR
						    ? "out of memory"
						    : "its gzip data is cut off or damaged");
	}
	return BUFFER_SIZE - stream->avail_out;
}

static la_ssize_t feed_filters(struct archive *filters, void *context, const void **bytes)
{
	struct unpack *unpack = context;

	(void)filters;
	if (unpack->is_gzip)
		return read_gzip(unpack, bytes);
	if (fill(unpack, 1))
		return -EIO;

	la_ssize_t size = unpack->stream.avail_in;

	*bytes = unpack->stream.next_in;
	unpack->stream.avail_in = 0;
	return size;
}

static int start(struct unpack *unpack)
{
	struct archive_entry *entry;

	unpack->started = true;
	if (fill(unpack, sizeof(gzip_magic)))
		return -EIO;
	if (!unpack->stream.avail_in)
		return fail(unpack, "it is empty");

	unpack->is_gzip = at_gzip_member(&unpack->stream);
	if (archive_read_support_filter_all(unpack->filters) < ARCHIVE_WARN ||
	    archive_read_support_format_raw(unpack->filters) ||
	    archive_read_open(unpack->filters, unpack, NULL, feed_filters, NULL) ||
	    archive_read_next_header(unpack->filters, &entry))
		return fail(unpack, archive_error_string(unpack->filters));
	return 0;
}

struct unpack *unpack_new(int fd)
{
	struct unpack *unpack = calloc(1, sizeof(*unpack));

	if (!unpack)
		return NULL;
	unpack->fd = fd;
	unpack->stream.next_in = unpack->in;
	unpack->filters = archive_read_new();
	if (unpack->filters && inflateInit2(&unpack->stream, GZIP_WINDOW_BITS) == Z_OK)
		return unpack;
	unpack_free(unpack);
	return NULL;
}

void unpack_free(struct unpack *unpack)
{
	if (!unpack)
		return;
	archive_read_free(unpack->filters);
	inflateEnd(&unpack->stream);
	free(unpack);
}

ssize_t unpack_read(struct unpack *unpack, const void **bytes)
{
	la_int64_t offset;
	size_t size;

	if (unpack->error || (!unpack->started && start(unpack)))
		return -EIO;

	int result = archive_read_data_block(unpack->filters, bytes, &size, &offset);

	if (unpack->error || (result != ARCHIVE_OK && result != ARCHIVE_EOF))
		return fail(unpack, archive_error_string(unpack->filters));
	return result == ARCHIVE_EOF ? 0 : (ssize_t)size;
}

int unpack_finish(struct unpack *unpack)
{
	const void *bytes;
	ssize_t got = unpack->is_gzip || archive_filter_count(unpack->filters) > 1;

	while (got > 0)
		got = unpack_read(unpack, &bytes);
	return (int)got;
}

const char *unpack_error(const struct unpack *unpack)
{
	return unpack->error;
}
