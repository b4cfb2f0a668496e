/* The cases of a sweep or a batch. Every rank makes the same list from the command line. */
#ifndef BK_CLI_CASES_H
#define BK_CLI_CASES_H

#include "command.h"
#include "variation.h"

#include <birkhoff/problem.h>
#include <jansson.h>

enum { MOST_KEYS = 16 };

typedef struct {
    int count, key_count; /* a batch has no keys */
    word_list files, settings;
    variation keys[MOST_KEYS]; /* the last one changes fastest */
    json_t *folders;           /* the path of each case's folder */
    size_t name_start;         /* where its own name starts in such a path */
} case_list;

/* Free the list whatever this returns. */
bk_status cases_read(const arguments *given, case_list *cases, bk_error *error);
void cases_free(case_list *cases);

const char *case_folder(const case_list *cases, int index);
const char *case_name(const case_list *cases, int index);
bk_status case_load(const case_list *cases, int index, bk_problem **out, bk_error *error);
/* A new object of the varied values, or of the file. */
json_t *case_describe(const case_list *cases, int index);
/* Squared, with the range of each key taken as one. */
double case_distance(const case_list *cases, int a, int b);

/* Text as JSON. Where it is not UTF-8, each byte above 127 becomes '?'. */
json_t *plain_text(const char *text);

#endif
