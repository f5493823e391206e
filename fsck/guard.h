/*
 * A device that remembers the first failure of another, and from then on fails every call. A block
 * that could not be read may be sound, so nothing may be repaired on the strength of its absence.
 */
#pragma once

#include "fs/store/device.h"

struct guard {
	struct device device;
	struct device *inner;
	int failure;
	char cause[128];
};

/* It needs no closing, and `inner` stays the caller's. It is for one thread. */
void guard_init(struct guard *guard, struct device *inner);
