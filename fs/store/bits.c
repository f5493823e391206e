#include "fs/store/bits.h"

#include <sys/param.h>

static uint64_t next_word_start(uint64_t bit)
{
	return (bit / 64 + 1) * 64;
}

void bits_fill(le64 *bits, uint64_t start, uint64_t end, bool value)
{
	for (uint64_t bit = start; bit < end; bit = next_word_start(bit)) {
		uint64_t count = MIN(next_word_start(bit), end) - bit;
		le64 mask = htole64(UINT64_MAX >> (64 - count) << bit % 64);

		bits[bit / 64] = value ? bits[bit / 64] | mask : bits[bit / 64] & ~mask;
	}
}

uint64_t bits_find_in_union(const le64 *const *arrays, int count, uint64_t start, uint64_t end,
			    bool value)
{
	for (uint64_t bit = start; bit < end; bit = next_word_start(bit)) {
		uint64_t word = 0;

		for (int i = 0; i < count; i++)
			word |= le64toh(arrays[i][bit / 64]);
		word = (value ? word : ~word) >> bit % 64;
		if (word)
			return MIN(bit + (uint64_t)__builtin_ctzll(word), end);
	}
	return end;
}

uint64_t bits_find(const le64 *bits, uint64_t start, uint64_t end, bool value)
{
	return bits_find_in_union(&bits, 1, start, end, value);
}
