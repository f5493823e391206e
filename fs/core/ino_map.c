/* Open addressing with linear probing. */
#include "fs/core/ino_map.h"

#include <errno.h>
#include <stdlib.h>

enum {
	CAPACITY_MIN = 64
};

static size_t home_of(const struct ino_map *map, uint64_t ino)
{
	return ino * UINT64_C(0x9e3779b97f4a7c15) >> (64 - __builtin_ctzll(map->capacity));
}

static size_t wrap(const struct ino_map *map, size_t index)
{
	return index & (map->capacity - 1);
}

/* The slot that holds `ino`, or else the unused one where it belongs. */
static struct ino_slot *probe(const struct ino_map *map, uint64_t ino)
{
	size_t index = home_of(map, ino);

	while (map->slots[index].ino && map->slots[index].ino != ino)
		index = wrap(map, index + 1);
	return &map->slots[index];
}

static int resize(struct ino_map *map, size_t capacity)
{
	struct ino_map resized = {calloc(capacity, sizeof(struct ino_slot)), capacity, map->count};

	if (!resized.slots)
		return -ENOMEM;
	for (size_t i = 0; i < map->capacity; i++) {
		if (map->slots[i].ino)
			*probe(&resized, map->slots[i].ino) = map->slots[i];
	}
	free(map->slots);
	*map = resized;
	return 0;
}

struct ino_slot *ino_map_find(const struct ino_map *map, uint64_t ino)
{
	struct ino_slot *slot = map->count ? probe(map, ino) : NULL;

	return slot && slot->ino ? slot : NULL;
}

int ino_map_reserve(struct ino_map *map)
{
	if (map->count * 4 < map->capacity * 3)
		return 0;
	return resize(map, map->capacity ? 2 * map->capacity : CAPACITY_MIN);
}

struct ino_slot *ino_map_add(struct ino_map *map, uint64_t ino)
{
	if (ino_map_reserve(map))
		return NULL;

	struct ino_slot *slot = probe(map, ino);

	map->count += !slot->ino;
	slot->ino = ino;
	return slot;
}

void ino_map_remove(struct ino_map *map, struct ino_slot *slot)
{
	size_t gap = (size_t)(slot - map->slots);

	/* Later slots close the gap, unless that would put them before their home. */
	for (size_t next = wrap(map, gap + 1); map->slots[next].ino; next = wrap(map, next + 1)) {
		if (wrap(map, next - home_of(map, map->slots[next].ino)) >= wrap(map, next - gap)) {
			map->slots[gap] = map->slots[next];
			gap = next;
		}
	}
	map->slots[gap] = (struct ino_slot){0};
	map->count--;

	/* Failing to shrink costs only memory. */
	if (map->capacity > CAPACITY_MIN && map->count < map->capacity / 8)
		(void)resize(map, map->capacity / 2);
}

void ino_map_destroy(struct ino_map *map)
{
	free(map->slots);
	*map = (struct ino_map){0};
}
