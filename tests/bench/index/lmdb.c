/*
 * LMDB at its fastest: a writable map of a file in memory, no locks, and a single transaction that
 * is never committed, so that it copies no page.
 */
#include <errno.h>
#include <lmdb.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

#include "tests/bench/index/bench.h"

enum {
	MAP_BYTES_A_NAME = 512
};

static void check_lmdb(int err, const char *what)
{
	if (!err)
		return;
	fprintf(stderr, "bench_index: LMDB %s: %s\n", what, mdb_strerror(err));
	exit(EXIT_FAILURE);
}

static MDB_env *open_in_memory(size_t count)
{
	int file = memfd_create("lmdb", MFD_CLOEXEC);
	char path[32];
	MDB_env *env;

	check(file < 0 ? errno : 0, "memfd_create");
	snprintf(path, sizeof(path), "/proc/self/fd/%d", file);
	check_lmdb(mdb_env_create(&env), "create");
	check_lmdb(mdb_env_set_mapsize(env, count * MAP_BYTES_A_NAME), "map size");
	check_lmdb(mdb_env_open(env, path, MDB_NOSUBDIR | MDB_NOLOCK | MDB_NOSYNC | MDB_WRITEMAP,
				0600),
		   "open");
	close(file);
	return env;
}

static MDB_val key_of(struct name name)
{
	return (MDB_val){name.length, (void *)name.bytes};
}

static void list_all(MDB_txn *txn, MDB_dbi db, size_t count)
{
	MDB_cursor *cursor;
	MDB_val key;
	MDB_val value;

	check_lmdb(mdb_cursor_open(txn, db, &cursor), "cursor");
	for (size_t at = 0; at < count; at++)
		check_lmdb(mdb_cursor_get(cursor, &key, &value, MDB_NEXT), "next");
	mdb_cursor_close(cursor);
}

struct timing time_lmdb(const struct name_list *names, const struct name_list *shuffled)
{
	MDB_env *env = open_in_memory(names->count);
	struct timing timing;
	MDB_stat stat;
	MDB_txn *txn;
	MDB_dbi db;

	check_lmdb(mdb_txn_begin(env, NULL, 0, &txn), "begin");
	check_lmdb(mdb_dbi_open(txn, NULL, 0, &db), "database");

	double mark = cpu_seconds();

	for (uint64_t at = 0; at < names->count; at++) {
		MDB_val key = key_of(names->names[at]);

		check_lmdb(mdb_put(txn, db, &key, &(MDB_val){sizeof(at), &at}, MDB_NOOVERWRITE),
			   "put");
	}
	timing.insert = lap(&mark);
	for (size_t at = 0; at < shuffled->count; at++) {
		MDB_val key = key_of(shuffled->names[at]);
		MDB_val value;

		check_lmdb(mdb_get(txn, db, &key, &value), "get");
	}
	timing.lookup = lap(&mark);
	list_all(txn, db, names->count);
	timing.list = lap(&mark);
	check_lmdb(mdb_stat(txn, db, &stat), "stat");
	timing.bytes = (stat.ms_branch_pages + stat.ms_leaf_pages) * stat.ms_psize;
	for (size_t at = 0; at < shuffled->count; at++) {
		MDB_val key = key_of(shuffled->names[at]);

		check_lmdb(mdb_del(txn, db, &key, NULL), "delete");
	}
	timing.remove = lap(&mark);
	mdb_txn_abort(txn);
	mdb_env_close(env);
	return timing;
}
