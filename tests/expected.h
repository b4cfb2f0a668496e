/* The rows of the files of reference optima under examples/. */
#ifndef BK_TESTS_EXPECTED_H
#define BK_TESTS_EXPECTED_H

#include "solving.h"

enum { MOST_ROWS = 128 };

typedef struct {
    char file[128], settings[128];
    double objective, accuracy;
    bool local; /* a better optimum may exist */
} reference;

typedef struct {
    int count;
    reference rows[MOST_ROWS];
} references;

static inline const char *next_cell(char **line) {
    char *cell = *line;
    *line += strcspn(cell, ",");
    if (**line) *(*line)++ = 0;
    return cell;
}

/* Adds the rows of examples/FOLDER/NAME. This runs before the tests do, so it cannot assert. */
static inline void read_references(const char *folder, const char *name, references *list) {
    char line[1024];
    snprintf(line, sizeof line, EXAMPLES "%s%s", folder, name);
    FILE *file = fopen(line, "r");
    if (!file || !fgets(line, sizeof line, file)) abort();
    while (fgets(line, sizeof line, file)) {
        if (list->count == MOST_ROWS) abort();
        reference *row = &list->rows[list->count++];
        char *rest = line;
        snprintf(row->file, sizeof row->file, "%s%.100s", folder, next_cell(&rest));
        snprintf(row->settings, sizeof row->settings, "%.100s", next_cell(&rest));
        row->objective = strtod(next_cell(&rest), NULL);
        row->accuracy = strtod(next_cell(&rest), NULL);
        row->local = strstr(rest, "local optimum");
    }
    fclose(file);
}

#endif
