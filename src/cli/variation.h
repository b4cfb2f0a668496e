/* One --vary: a key, and its values from lists and ranges. */
#ifndef BK_CLI_VARIATION_H
#define BK_CLI_VARIATION_H

#include <birkhoff/status.h>

enum { MOST_CASES = 100000 };

typedef struct {
    char *key;
    int count;
    char **settings; /* KEY=VALUE */
    double *places;  /* from 0 to 1: by size if all are numbers of one unit, or else in order */
} variation;

/* Reads KEY=ITEM,ITEM... where an item is a value or FIRST:LAST:COUNT[:log]. Free the variation
 * whatever this returns. */
bk_status variation_read(const char *text, variation *out, bk_error *error);
void variation_free(variation *v);
const char *variation_value(const variation *v, int index);
/* The number that a text starts with, or NaN unless only a unit follows. *unit gets the rest. */
double split_quantity(const char *text, const char **unit);

#endif
