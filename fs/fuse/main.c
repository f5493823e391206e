/* triefs: mounts an image and serves it until it is unmounted. */
#include <errno.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/signalfd.h>
#include <unistd.h>

#include "fs/fuse/background.h"
#include "fs/fuse/log.h"
#include "fs/fuse/loop.h"
#include "fs/fuse/session.h"

struct daemon {
	struct options options;
	struct background background;
	char *mountpoint;
	char *source; /* the image's absolute path */
	struct device *device;
	struct fs *fs;
};

/* If the image became descriptor 2, a message would be written into it. */
static int fill_standard_descriptors(void)
{
	for (int fd = STDIN_FILENO; fd <= STDERR_FILENO; fd++) {
		if (fcntl(fd, F_GETFD) < 0 && open("/dev/null", O_RDWR) < 0)
			return log_error(-errno, "/dev/null: %s", strerror(errno));
	}
	return 0;
}

/* Gives a descriptor that the signals to stop make readable. Ignored ones stay ignored. */
static int catch_signals(void)
{
	static const int stop_signals[] = {SIGTERM, SIGINT, SIGHUP};
	sigset_t caught;

	sigemptyset(&caught);
	for (size_t i = 0; i < sizeof(stop_signals) / sizeof(*stop_signals); i++) {
		struct sigaction action;

		if (sigaction(stop_signals[i], NULL, &action) || action.sa_handler != SIG_IGN)
			sigaddset(&caught, stop_signals[i]);
	}
	pthread_sigmask(SIG_BLOCK, &caught, NULL);

	int fd = signalfd(-1, &caught, SFD_CLOEXEC);
	return fd < 0 ? log_error(-errno, "cannot catch signals: %s", strerror(errno)) : fd;
}

static int serve_mount(struct daemon *daemon, int signals)
{
	struct mount *mount;
	struct loop *loop;

	int err = session_mount(daemon->fs, &daemon->options, daemon->source, daemon->mountpoint,
				&mount);
	if (err)
		return err;

	err = daemon->options.fs.read_only ? 0 : fs_start_committer(daemon->fs);
	if (err)
		log_error(err, "cannot start a thread: %s", strerror(-err));
	else
		err = loop_start(mount, &loop);
	if (!err && !daemon->options.foreground)
		background_detach(&daemon->background);
	if (!err)
		err = loop_finish(loop, signals);

	device_file_announce_close(daemon->device);
	session_unmount(mount);
	return err;
}

static int serve_filesystem(struct daemon *daemon)
{
	struct fs_options *options = &daemon->options.fs;

	int err = fs_open(daemon->device, options, &daemon->fs);
	if (err)
		return err;

	int signals = catch_signals();

	err = signals < 0 ? signals : serve_mount(daemon, signals);
	if (signals >= 0)
		close(signals);

	int close_err = fs_close(daemon->fs);
	if (close_err)
		report(&options->reporter, close_err, "not closed cleanly: %s; run fsck.triefs",
		       strerror(-close_err));
	return err ? err : close_err;
}

static int serve_image(struct daemon *daemon)
{
	struct options *options = &daemon->options;
	struct reporter *reporter = &options->fs.reporter;

	daemon->source = realpath(options->image, NULL);
	if (!daemon->source)
		return log_error(-errno, "%s: cannot open: %s", options->image, strerror(errno));
	/* In syslog, a relative path would name nothing. */
	*reporter = log_reporter(daemon->source);

	int err =
		device_open_file(options->image, options->fs.read_only ? DEVICE_READ : DEVICE_WRITE,
				 reporter, &daemon->device);
	if (err)
		return err;

	err = serve_filesystem(daemon);

	int close_err = device_close(daemon->device);
	if (close_err)
		report(reporter, close_err, "cannot close: %s", strerror(-close_err));
	return err ? err : close_err;
}

static int run(struct daemon *daemon)
{
	/* Either would end the daemon where an error from the call serves better. */
	signal(SIGPIPE, SIG_IGN);
	signal(SIGXFSZ, SIG_IGN);
	log_adopt_libfuse();

	int err = fill_standard_descriptors();
	if (!err)
		err = session_check_mountpoint(daemon->options.mountpoint, &daemon->mountpoint);
	if (!err && !daemon->options.foreground)
		err = background_fork(&daemon->background);
	return err ? err : serve_image(daemon);
}

int main(int argc, char **argv)
{
	struct daemon daemon = {0};

	int result = options_parse(&daemon.options, argc, argv);
	if (!result)
		result = run(&daemon);

	free(daemon.source);
	free(daemon.mountpoint);
	options_destroy(&daemon.options);
	return result < 0 ? EXIT_FAILURE : EXIT_SUCCESS;
}
