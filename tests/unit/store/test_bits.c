#include "fs/store/bits.h"
#include "tests/support/disk.h"

enum {
	BITS = 192
};

Test(bits, every_range_is_filled_and_found_exactly)
{
	for (uint64_t start = 0; start < BITS; start++) {
		for (uint64_t end = start + 1; end <= BITS; end++) {
			le64 bits[BITS / 64] = {0};

			bits_fill(bits, start, end, true);
			assert_result(bits_find(bits, 0, BITS, true), start);
			assert_result(bits_find(bits, start, BITS, false), end);
			assert_result(bits_find(bits, end, BITS, true), BITS);
			bits_fill(bits, start, end, false);
			assert_result(bits_find(bits, 0, BITS, true), BITS);
		}
	}
}

Test(bits, bit_order_is_that_of_the_disk)
{
	le64 bits[1] = {0};

	bits_fill(bits, 9, 10, true);
	assert_ok(memcmp(bits, "\0\2\0\0\0\0\0", sizeof(bits)));
}
