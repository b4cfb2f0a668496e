/* FNV-1a, which tells inputs apart but does not resist forgery. */
#ifndef BK_BASE_HASH_H
#define BK_BASE_HASH_H

#include <stdint.h>

/* Folds in a text and its end, so that "ab", "c" differs from "a", "bc". */
static inline uint64_t bk_hash_text(uint64_t hash, const char *text) {
    do hash = (hash ^ (unsigned char)*text) * UINT64_C(1099511628211);
    while (*text++);
    return hash;
}

#endif
