#include "fs/fuse/background.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#include "fs/fuse/log.h"

static int await_child(pid_t child, int ready)
{
	char byte;
	int status;

	if (TEMP_FAILURE_RETRY(read(ready, &byte, 1)) == 1)
		return EXIT_SUCCESS;
	if (TEMP_FAILURE_RETRY(waitpid(child, &status, 0)) < 0)
		return EXIT_FAILURE;
	if (WIFSIGNALED(status))
		log_error(0, "ended before it had mounted: %s", strsignal(WTERMSIG(status)));
	return EXIT_FAILURE;
}

int background_fork(struct background *background)
{
	int ends[2];

	background->null = open("/dev/null", O_RDWR | O_CLOEXEC);

	pid_t child = background->null < 0 || pipe2(ends, O_CLOEXEC) ? -1 : fork();
	if (child < 0)
		return log_error(-errno, "cannot go to the background: %s; try -f",
				 strerror(errno));
	if (child) {
		close(ends[1]);
		_exit(await_child(child, ends[0]));
	}
	close(ends[0]);
	background->ready = ends[1];
	return 0;
}

void background_detach(struct background *background)
{
	/* Neither can fail: a child leads no process group, and both descriptors are open. */
	(void)setsid();
	log_switch_to_syslog();
	for (int fd = STDIN_FILENO; fd <= STDERR_FILENO; fd++)
		(void)dup2(background->null, fd);
	close(background->null);

	if (chdir("/"))
		log_error(0, "cannot leave the working directory: %s", strerror(errno));
	if (write(background->ready, "", 1) != 1)
		log_error(0, "mounted, but the command that asked for it is gone");
	close(background->ready);
}
