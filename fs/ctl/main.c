/* triefsctl: its command line. */
#include <ctype.h>
#include <errno.h>
#include <getopt.h>
#include <signal.h>
#include <stdlib.h>

#include "fs/ctl/command.h"
#include "fs/ctl/message.h"

#define SEE_HELP "see triefsctl --help"

static const char usage[] =
	"Usage: triefsctl COMMAND [OPTION...] ARGUMENT...\n"
	"Look into and manage triefs images and mounts.\n"
	"\n"
	"On a mounted directory, or with --image IMAGE on one in an image:\n"
	"  ls DIR                  list names in bytewise order\n"
	"      --prefix P          only those that begin with P\n"
	"      --after NAME        only those after NAME\n"
	"      --before NAME       only those before NAME\n"
	"      --limit N           at most N\n"
	"      --reverse           the last first\n"
	"      -0                  end each with a NUL, not a newline\n"
	"  index [--dot] DIR       describe its index, or draw it for Graphviz\n"
	"\n"
	"On an image that is not mounted for writing:\n"
	"  info IMAGE              describe the filesystem\n"
	"  cat IMAGE PATH          write a file to standard output\n"
	"  export IMAGE [PATH]     write a tree to standard output as a tar archive\n"
	"\n"
	"On an image that is not mounted:\n"
	"  reindex IMAGE DIR KIND  rebuild an index as mlth, extendible, linear or hashtree\n"
	"  resize IMAGE SIZE       grow to SIZE, like 512m or 10G; a bare number is KiB\n"
	"\n"
	"  umount MOUNTPOINT       unmount, and wait until the image is complete and closed\n"
	"  -h, --help              print this help\n"
	"  -V, --version           print the version\n";

static const struct option all_options[] = {
	{"prefix", required_argument, NULL, 'p'}, {"after", required_argument, NULL, 'a'},
	{"before", required_argument, NULL, 'b'}, {"limit", required_argument, NULL, 'l'},
	{"reverse", no_argument, NULL, 'r'},      {"image", required_argument, NULL, 'i'},
	{"dot", no_argument, NULL, 'd'},          {"help", no_argument, NULL, 'h'},
	{"version", no_argument, NULL, 'V'},      {0},
};

static const struct command {
	const char *name;
	int (*run)(const struct request *request);
	const char *options; /* by their letters in all_options */
	int operands_min;
	int operands_max;
	const char *synopsis;
} commands[] = {
	{"ls", command_ls, "pablri0", 1, 1, "use: triefsctl ls [OPTION...] DIR"},
	{"index", command_index, "id", 1, 1, "use: triefsctl index [--dot] [--image IMAGE] DIR"},
	{"info", command_info, "", 1, 1, "use: triefsctl info IMAGE"},
	{"cat", command_cat, "", 2, 2, "use: triefsctl cat IMAGE PATH"},
	{"export", command_export, "", 1, 2, "use: triefsctl export IMAGE [PATH]"},
	{"reindex", command_reindex, "", 3, 3, "use: triefsctl reindex IMAGE DIR KIND"},
	{"resize", command_resize, "", 2, 2, "use: triefsctl resize IMAGE SIZE"},
	{"umount", command_umount, "", 1, 1, "use: triefsctl umount MOUNTPOINT"},
};

static _Noreturn void finish(int err)
{
	if (!err && (fflush(stdout) || ferror(stdout)))
		err = fail_output();
	exit(err ? EXIT_FAILURE : EXIT_SUCCESS);
}

static uint64_t parse_limit(const char *text)
{
	char *end;

	errno = 0;
	uint64_t limit = strtoull(text, &end, 10);
	if (errno || *end || !isdigit((unsigned char)*text))
		refuse("invalid limit", text, "give a whole number");
	return limit;
}

static struct name parse_bound(const char *text)
{
	if (strlen(text) > NAME_LENGTH_MAX)
		refuse("too long a name", text, "give at most 255 bytes");
	return name_of(text);
}

static void take_option(struct request *request, int option)
{
	switch (option) {
	case 'p':
		request->range.prefix = parse_bound(optarg);
		break;
	case 'a':
		request->range.after = parse_bound(optarg);
		break;
	case 'b':
		request->range.before = parse_bound(optarg);
		break;
	case 'l':
		request->limit = parse_limit(optarg);
		break;
	case 'r':
		request->range.reverse = true;
		break;
	case 'i':
		request->image = optarg;
		break;
	case 'd':
		request->dot = true;
		break;
	default:
		request->terminator = '\0';
	}
}

/* `letters` is for getopt(), and `allowed` names the options that are in place here. */
static void parse_options(int argc, char **argv, const char *letters, const char *allowed,
			  struct request *request)
{
	int option;
	int known;

	optind = 0;
	while ((option = getopt_long(argc, argv, letters, all_options, &known)) != -1) {
		char word[16] = {'-', (char)(option == '?' ? optopt : option)};

		if (option == 'h' || option == 'V') {
			fputs(option == 'h' ? usage : "triefsctl " TRIEFS_VERSION "\n", stdout);
			finish(0);
		}
		if (option == ':')
			refuse("no value for option", argv[optind - 1], SEE_HELP);
		if (option == '?')
			refuse("unknown option", optopt ? word : argv[optind - 1], SEE_HELP);
		if (option != '0')
			snprintf(word, sizeof(word), "--%s", all_options[known].name);
		if (!strchr(allowed, option))
			refuse("misplaced option", word, SEE_HELP);
		take_option(request, option);
	}
}

static const struct command *find_command(const char *name)
{
	for (size_t i = 0; i < sizeof(commands) / sizeof(*commands); i++) {
		if (strcmp(name, commands[i].name) == 0)
			return &commands[i];
	}
	refuse("unknown command", name, SEE_HELP);
}

int main(int argc, char **argv)
{
	struct request request = {.limit = UINT64_MAX, .terminator = '\n'};

	/* A limit on file size then gives an error that can be reported. */
	signal(SIGXFSZ, SIG_IGN);

	parse_options(argc, argv, "+:hV", "", &request);
	if (optind == argc)
		refuse("no command after", "triefsctl", SEE_HELP);
	argc -= optind;
	argv += optind;

	const struct command *command = find_command(argv[0]);

	parse_options(argc, argv, ":0hV", command->options, &request);
	request.operands = argv + optind;
	if (argc - optind < command->operands_min)
		refuse("too few arguments for", command->name, command->synopsis);
	if (argc - optind > command->operands_max)
		refuse("unexpected argument", request.operands[command->operands_max],
		       command->synopsis);
	finish(command->run(&request));
}
