/* Rank 0's account of a sweep or a batch: which cases are left, and how the others ended. */
#ifndef BK_CLI_LEDGER_H
#define BK_CLI_LEDGER_H

#include "cases.h"

#include <birkhoff/solve.h>

enum { NO_CASE = -1 };

typedef struct {
    int index, neighbour; /* either may be NO_CASE */
} assignment;

typedef struct {
    const case_list *cases;
    const char *folder;
    bool quiet, cold;
    json_t **reports; /* for each case; NULL while it is pending */
    bool *can_guide;  /* it is solved, and a fit guess for others */
    int next, reported, kept;
    double save_at; /* the table is not written again before this time */
    bool unsaved, stopping;
    bk_status status; /* not BK_OK once the table cannot be written, or the disk is full */
    bk_error error;
} ledger;

/* How a case ended, from the text of its summary or from the reason why it has none. */
json_t *report_of_summary(const char *summary);
json_t *report_of_failure(const char *message);

/* The caller has set the fields up to `cold`. Takes in the cases that earlier runs finished with
 * the same input, and those that cannot be read, and writes the table. Close it whatever this
 * returns. */
bk_status ledger_open(ledger *book, const bk_options *options, bk_error *error);
void ledger_close(ledger *book);
/* The first case that is left, and its nearest solved neighbour. */
assignment ledger_assign(ledger *book);
/* Takes over the report, which may be NULL for lack of memory. */
void ledger_record(ledger *book, int index, json_t *report);
/* Writes the table if it has changed, and either `at_once` is set or the last write is long enough
 * ago. A failure stops the job, and stays in book->status. */
void ledger_save(ledger *book, bool at_once);
/* Prints the tally, or the table as JSON, and gives the job's exit status. */
bk_status ledger_print(const ledger *book, FILE *out, bool as_json, int *exit_status,
                       bk_error *error);

#endif
