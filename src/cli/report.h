/* The library's JSON reports, set out for people. */
#ifndef BK_CLI_REPORT_H
#define BK_CLI_REPORT_H

#include <birkhoff/problem.h>
#include <jansson.h>
#include <stdio.h>

typedef void report_layout(FILE *out, json_t *report);
report_layout report_result, report_problem, report_versions;

/* Prints the JSON in a layout, or as it is where the layout is NULL. */
bk_status print_report(FILE *out, const char *json, report_layout *layout, bk_error *error);
/* Flushes standard output, or a copy of it, and fails if any of it was lost. */
bk_status finish_output(FILE *out, bk_error *error);
/* To standard error. The problem may be NULL. */
void print_warnings(const bk_problem *problem);

#endif
