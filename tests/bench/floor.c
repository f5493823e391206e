/*
 * floor MOUNTPOINT
 *
 * The least that any FUSE daemon can cost. It remembers nothing: /files is a directory, every other
 * name is absent, and every create succeeds. It never sleeps, and asks for no OPEN or RELEASE.
 */
#include <fuse_lowlevel.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>

#include "tests/support/check.h"

#define FOREVER 1e9

enum {
	FILES_INO = FUSE_ROOT_ID + 1
};

static struct fuse_entry_param describe(fuse_ino_t ino)
{
	return (struct fuse_entry_param){
		.ino = ino,
		.attr = {.st_ino = ino,
			 .st_mode = (ino > FILES_INO ? S_IFREG : S_IFDIR) | 0755,
			 .st_nlink = 1},
		.attr_timeout = FOREVER,
		.entry_timeout = FOREVER,
	};
}

static void on_lookup(fuse_req_t request, fuse_ino_t dir, const char *name)
{
	bool exists = dir == FUSE_ROOT_ID && strcmp(name, "files") == 0;
	struct fuse_entry_param entry = describe(exists ? FILES_INO : 0);

	fuse_reply_entry(request, &entry);
}

static void on_getattr(fuse_req_t request, fuse_ino_t ino, struct fuse_file_info *file)
{
	struct fuse_entry_param entry = describe(ino);

	(void)file;
	fuse_reply_attr(request, &entry.attr, FOREVER);
}

static void on_mknod(fuse_req_t request, fuse_ino_t dir, const char *name, mode_t mode,
		     dev_t device)
{
	fuse_ino_t *last = fuse_req_userdata(request);
	struct fuse_entry_param entry = describe(++*last);

	(void)dir, (void)name, (void)mode, (void)device;
	fuse_reply_entry(request, &entry);
}

static void on_open(fuse_req_t request, fuse_ino_t ino, struct fuse_file_info *file)
{
	(void)ino, (void)file;
	fuse_reply_err(request, ENOSYS);
}

int main(int argc, char **argv)
{
	static const struct fuse_lowlevel_ops ops = {
		.lookup = on_lookup,
		.getattr = on_getattr,
		.mknod = on_mknod,
		.open = on_open,
	};
	char *words[] = {argv[0], "-odefault_permissions", NULL};
	struct fuse_args arguments = FUSE_ARGS_INIT(2, words);
	struct fuse_buf request = {0};
	fuse_ino_t last = FILES_INO;

	if (argc != 2)
		die("usage: floor MOUNTPOINT");

	struct fuse_session *session = fuse_session_new(&arguments, &ops, sizeof(ops), &last);
	if (!session || fuse_session_mount(session, argv[1]))
		die("cannot mount on %s", argv[1]);
	MUST(fcntl(fuse_session_fd(session), F_SETFL, O_NONBLOCK));

	for (int size; (size = fuse_session_receive_buf(session, &request));) {
		if (size > 0)
			fuse_session_process_buf(session, &request);
		else if (size != -EAGAIN && size != -EINTR)
			die("cannot read /dev/fuse: %s", strerror(-size));
	}
	free(request.mem);
	fuse_session_unmount(session);
	fuse_session_destroy(session);
	fuse_opt_free_args(&arguments);
	return 0;
}
