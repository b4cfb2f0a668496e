/* Finding things by name, and the name that a misspelt one was meant to be. */
#ifndef BK_IO_TEXT_NAMES_H
#define BK_IO_TEXT_NAMES_H

#include "base/arena.h"

/* A hash table. A zeroed one is empty. */
typedef struct {
    size_t count, capacity;
    struct bk_name_slot *slots;
} bk_names;

/* NULL where the name is absent. */
void *bk_names_find(const bk_names *names, const char *name);
/* Adds or replaces. The name is not copied. False when out of memory. */
bool bk_names_put(bk_arena *arena, bk_names *names, const char *name, void *value);

/* A search for the nearest name. Start it as {.wanted = name} and offer it the valid ones. */
typedef struct {
    const char *wanted, *best;
    int distance;
    char hint[192]; /* "; did you mean 'best'?", or empty where nothing came near */
} bk_nearest;

void bk_nearest_offer(bk_nearest *nearest, const char *name);
void bk_nearest_offer_all(bk_nearest *nearest, const bk_names *names);

#endif
