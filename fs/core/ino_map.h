/* A hash map from inode numbers to one word each. A zeroed map is empty. */
#pragma once

#include <stddef.h>
#include <stdint.h>

struct ino_slot {
	uint64_t ino; /* 0 in an unused slot */
	union {
		uint64_t number;
		void *pointer;
	};
};

struct ino_map {
	struct ino_slot *slots;
	size_t capacity;
	size_t count;
};

/* A slot is good until the next call that changes the map. */
struct ino_slot *ino_map_find(const struct ino_map *map, uint64_t ino);
/* Makes room, so that the next ino_map_add() cannot fail. */
int ino_map_reserve(struct ino_map *map);
/* Finds a slot, or adds a zeroed one. Returns NULL if out of memory. `ino` must not be 0. */
struct ino_slot *ino_map_add(struct ino_map *map, uint64_t ino);
void ino_map_remove(struct ino_map *map, struct ino_slot *slot);
void ino_map_destroy(struct ino_map *map);
