/* The studies of `birkhoff study`. Each fills a list of JSON objects, one for each size. */
#ifndef BK_CLI_STUDY_H
#define BK_CLI_STUDY_H

#include "report.h"
#include "solving.h"

typedef struct {
    const char *grid;
    long count;
    double *sizes;       /* rising */
    bk_problem *problem; /* NULL where no file was given */
    bk_options *options;
    json_t *rows;
    bool unsolved; /* some solve did not converge */
} study;

/* The first is for one process, and the others are collective. */
bk_status study_condition(study *s, bk_error *error);
bk_status study_runtime(study *s, bk_error *error);
bk_status study_convergence(study *s, bk_error *error);

report_layout report_condition, report_runtime, report_convergence;
/* A table of the figures under these keys, which end with NULL. */
void print_columns(FILE *out, const json_t *rows, const char *const *keys);

/* Sets a key to a number, or to null where it is not finite. Gives nonzero when out of memory. */
int put_figure(json_t *row, const char *key, double value);
/* Adds the members of an object that the library gave as text, and frees the text. */
int put_members(json_t *row, char *json);

#endif
