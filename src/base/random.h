/* A seeded stream of numbers that is the same on every rank and machine. */
#ifndef BK_BASE_RANDOM_H
#define BK_BASE_RANDOM_H

#include <stdint.h>

/* Uniform on [-1, 1), from the high bits of a 64-bit linear congruential generator. */
static inline double bk_random(uint64_t *state) {
    *state = *state * 6364136223846793005U + 1442695040888963407U;
    return (double)(*state >> 11) * 0x1p-52 - 1;
}

#endif
