#include "io/text/names.h"

#include <stdint.h>
#include <stdio.h>
#include <string.h>

struct bk_name_slot {
    const char *name;
    void *value;
};

/* The slot that holds the name, or the empty one where it belongs. The hash is FNV-1a. */
static struct bk_name_slot *slot_of(const bk_names *names, const char *name) {
    uint64_t hash = 0xCBF29CE484222325U;
    for (const char *c = name; *c; c++) hash = (hash ^ (unsigned char)*c) * 0x100000001B3U;
    for (hash ^= hash >> 32;; hash++) {
        struct bk_name_slot *slot = &names->slots[hash & (names->capacity - 1)];
        if (!slot->name || strcmp(slot->name, name) == 0) return slot;
    }
}

void *bk_names_find(const bk_names *names, const char *name) {
    return names->capacity ? slot_of(names, name)->value : NULL;
}

bool bk_names_put(bk_arena *arena, bk_names *names, const char *name, void *value) {
    if (2 * names->count >= names->capacity) {
        bk_names larger = {names->count, names->capacity ? 2 * names->capacity : 8, NULL};
        larger.slots = BK_NEW(arena, struct bk_name_slot, larger.capacity);
        if (!larger.slots) return false;
        for (size_t i = 0; i < names->capacity; i++)
            if (names->slots[i].name) *slot_of(&larger, names->slots[i].name) = names->slots[i];
        *names = larger;
    }
    struct bk_name_slot *slot = slot_of(names, name);
    names->count += !slot->name;
    *slot = (struct bk_name_slot){name, value};
    return true;
}

enum { LONGEST = 64, EDIT = 4, CASE_CHANGE = 1 };

static int least(int a, int b) { return a < b ? a : b; }

static int change_cost(char a, char b) {
    if (a == b) return 0;
    const int lower = a | 0x20;
    return lower == (b | 0x20) && lower >= 'a' && lower <= 'z' ? CASE_CHANGE : EDIT;
}

/* The cheapest run of insertions, deletions, changes and swaps of neighbours from a to b. */
static int edit_distance(const char *a, int m, const char *b, int n) {
    int cost[LONGEST + 1][LONGEST + 1];
    for (int i = 0; i <= m; i++) {
        for (int j = 0; j <= n; j++) {
            int best = (i + j) * EDIT;
            if (i > 0 && j > 0)
                best = least(least(cost[i - 1][j], cost[i][j - 1]) + EDIT,
                             cost[i - 1][j - 1] + change_cost(a[i - 1], b[j - 1]));
            if (i > 1 && j > 1 && a[i - 1] == b[j - 2] && a[i - 2] == b[j - 1])
                best = least(best, cost[i - 2][j - 2] + EDIT);
            cost[i][j] = best;
        }
    }
    return cost[m][n];
}

void bk_nearest_offer(bk_nearest *nearest, const char *name) {
    const int m = (int)strnlen(nearest->wanted, LONGEST + 1), n = (int)strnlen(name, LONGEST + 1);
    if (m > LONGEST || n > LONGEST) return;
    const int distance = edit_distance(nearest->wanted, m, name, n);
    const bool shares_start =
        least(m, n) >= 3 && !memcmp(name, nearest->wanted, (size_t)least(m, n));
    if (distance == 0 || (2 * distance > (m > n ? m : n) * EDIT && !shares_start)) return;
    if (nearest->best && distance >= nearest->distance) return;
    nearest->best = name;
    nearest->distance = distance;
    snprintf(nearest->hint, sizeof nearest->hint, "; did you mean '%s'?", name);
}

void bk_nearest_offer_all(bk_nearest *nearest, const bk_names *names) {
    for (size_t i = 0; i < names->capacity; i++)
        if (names->slots[i].name) bk_nearest_offer(nearest, names->slots[i].name);
}
