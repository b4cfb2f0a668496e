/* The table of a job of many cases, and its picture. None of this needs MPI to be running. */
#ifndef BIRKHOFF_CASES_H
#define BIRKHOFF_CASES_H

#include <birkhoff/status.h>

#ifdef __cplusplus
extern "C" {
#endif

#define BK_CASES_FILE "results.json"

/** Writes results.json and results.csv into a folder, each whole or not at all. `json` is
 *  {"varied": [KEY...], "cases": [ROW...]}, and a row is an object of numbers, texts and nulls. The
 *  columns are the keys of all rows, in the order in which they first appear. */
BK_API bk_status bk_cases_save(const char *json, const char *folder, bk_error *error);
/** Runs gnuplot to draw the "objective" of a folder's "solved" cases as sweep.png and sweep.svg in
 *  `pictures`: a curve for one varied key, and contours for two. */
BK_API bk_status bk_cases_plot(const char *folder, const char *pictures, bk_error *error);

#ifdef __cplusplus
}
#endif
#endif
