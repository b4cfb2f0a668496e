/* Rank 0's account of a sweep or a batch: which cases are left, and how the others ended. */
#ifndef BK_CLI_WORK_QUEUE_H
#define BK_CLI_WORK_QUEUE_H

#include "cases.h"

#include <birkhoff/solve.h>

enum { NO_CASE = -1 };

typedef struct {
    int index, neighbour; /* either may be NO_CASE */
} assignment;

typedef enum { COLD_START, WARM_START, STARTS } start_kind;

typedef struct {
    double work;
    int count;
} start_record;

typedef struct {
    const case_list *cases;
    const char *folder;
    int part, parts; /* this job does the cases whose index is `part` modulo `parts` */
    bool quiet, cold;
    char *workspace; /* where the table is written: the folder, or one in it for this part alone */
    char (*fingerprints)[BK_FINGERPRINT_SIZE];
    json_t **reports;            /* for each case; NULL while it is pending */
    bool *can_guide;             /* it is solved, and a fit guess for others */
    int next, reported, kept;    /* the counts are of this part */
    start_record starts[STARTS]; /* of the cases solved in this run */
    double save_at;              /* the table is not written again before this time */
    bool unsaved, stopping;
    bk_status status; /* not BK_OK once the table cannot be written, or the disk is full */
    bk_error error;
} work_queue;

/* How a case ended, from the text of its summary or from the reason why it has none. */
json_t *report_of_summary(const char *summary);
json_t *report_of_failure(const char *message);
/* Notes what a solved case cost, in any one unit. */
void report_work(json_t *report, start_kind start, double work);

/* The caller has set the fields up to `workspace`. Takes in the cases that earlier runs finished
 * with the same input, and those that cannot be read, and writes the table. Close it whatever this
 * returns. */
bk_status queue_open(work_queue *queue, const bk_options *options, bk_error *error);
void queue_close(work_queue *queue);
/* The first case that is left, and its nearest solved neighbour where that pays. */
assignment queue_assign(work_queue *queue);
/* Takes over the report, which may be NULL for lack of memory. */
void queue_record(work_queue *queue, int index, json_t *report);
/* Writes the table if it has changed, and either `at_once` is set or the last write is long enough
 * ago. A failure stops the job, and stays in queue->status. */
void queue_save(work_queue *queue, bool at_once);
/* Writes the table for the last time, with all that the other parts have finished. */
void queue_finish(work_queue *queue);
/* Prints the tally, or the table as JSON, and gives the job's exit status. */
bk_status queue_print(const work_queue *queue, FILE *out, bool as_json, int *exit_status,
                      bk_error *error);

#endif
