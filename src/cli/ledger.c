#include "ledger.h"

#include "report.h"
#include "solving.h"

#include <birkhoff/cases.h>
#include <errno.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

static const char *text_at(const json_t *object, const char *key) {
    const char *text = json_string_value(json_object_get(object, key));
    return text ? text : "";
}

static bool has_status(const json_t *report, const char *status) {
    return !strcmp(text_at(report, "status"), status);
}

static void copy_keys(json_t *to, const json_t *from, const char *const *keys) {
    for (; *keys; keys++)
        if (json_object_get(from, *keys)) json_object_set(to, *keys, json_object_get(from, *keys));
}

/* An iterate that has not converged has no objective worth a place in a table. */
static json_t *report_of(const json_t *summary) {
    json_t *report = json_object();
    copy_keys(report, summary,
              (const char *const[]){"status", "objective", "seconds", "nodes", "newton_iterations",
                                    "message", NULL});
    if (has_status(report, "solved") || has_status(report, "unverified"))
        copy_keys(report, json_object_get(summary, "transfer"),
                  (const char *const[]){"duration_days", "propellant_kg", "delta_v_km_s",
                                        "revolutions", NULL});
    else
        json_object_del(report, "objective");
    return report;
}

json_t *report_of_summary(const char *summary) {
    json_t *parsed = json_loads(summary, 0, NULL), *report = parsed ? report_of(parsed) : NULL;
    json_decref(parsed);
    return report;
}

json_t *report_of_failure(const char *message) {
    return json_pack("{ssso}", "status", "error", "message", plain_text(message));
}

/* The summary is the last of a result's files to appear, so it vouches for the others. */
static json_t *find_finished(const char *folder, const char *fingerprint) {
    char *path = path_of(folder, "summary.json");
    json_t *summary = path ? json_load_file(path, 0, NULL) : NULL;
    const bool finished = !strcmp(text_at(summary, "fingerprint"), fingerprint) &&
                          !has_status(summary, "interrupted") &&
                          holds_file(folder, "solution.h5") && holds_file(folder, "trajectory.csv");
    json_t *report = finished ? report_of(summary) : NULL;
    json_decref(summary);
    free(path);
    return report;
}

/* A transfer starts from its averaged model, whatever its neighbours: their numbers of turns and
 * their burns would lead it to other local optima than a single solve finds. */
static void enter(ledger *book, int index, json_t *report) {
    book->reports[index] = report;
    book->can_guide[index] =
        has_status(report, "solved") && !json_object_get(report, "revolutions");
    book->reported++;
    book->unsaved = true;
}

static void show(const ledger *book, int index) {
    const json_t *report = book->reports[index], *objective = json_object_get(report, "objective");
    char figures[64] = "";
    if (objective)
        snprintf(figures, sizeof figures, ", objective %.10g, %.2f s", json_number_value(objective),
                 json_number_value(json_object_get(report, "seconds")));
    const char *message = text_at(report, "message");
    fprintf(stderr, "[%d/%d] %s: %s%s%s%s\n", book->reported, book->cases->count,
            case_name(book->cases, index), text_at(report, "status"), figures, *message ? ": " : "",
            message);
}

/* Returns whether the case can be read. */
static bool survey(ledger *book, int index, const bk_options *options) {
    bk_problem *problem = NULL;
    bk_error cause = {{0}};
    if (case_load(book->cases, index, &problem, &cause) != BK_OK) {
        enter(book, index, report_of_failure(cause.message));
        return false;
    }
    char fingerprint[BK_FINGERPRINT_SIZE];
    bk_fingerprint(problem, options, fingerprint);
    bk_problem_destroy(&problem);
    json_t *report = find_finished(case_folder(book->cases, index), fingerprint);
    if (report) enter(book, index, report);
    book->kept += report != NULL;
    return true;
}

bk_status ledger_open(ledger *book, const bk_options *options, bk_error *error) {
    const int count = book->cases->count;
    book->reports = calloc((size_t)count, sizeof(json_t *));
    book->can_guide = calloc((size_t)count, sizeof *book->can_guide);
    if (!book->reports || !book->can_guide) return OUT_OF_MEMORY(error);
    int readable = 0;
    for (int i = 0; i < count; i++) readable += survey(book, i, options);
    if (!readable && book->cases->key_count) { /* the file or a key is wrong, and not a value */
        snprintf(error->message, sizeof error->message, "%s", text_at(book->reports[0], "message"));
        return BK_ERR_INPUT;
    }
    book->unsaved = true;
    ledger_save(book, true);
    *error = book->error;
    for (int i = 0; i < count && !book->quiet && book->status == BK_OK; i++)
        if (has_status(book->reports[i], "error")) show(book, i);
    return book->status;
}

void ledger_close(ledger *book) {
    for (int i = 0; book->reports && i < book->cases->count; i++) json_decref(book->reports[i]);
    free(book->reports);
    free(book->can_guide);
}

assignment ledger_assign(ledger *book) {
    const case_list *cases = book->cases;
    while (book->next < cases->count && book->reports[book->next]) book->next++;
    if (book->next == cases->count || book->stopping) return (assignment){NO_CASE, NO_CASE};
    assignment task = {book->next++, NO_CASE};
    double least = INFINITY;
    for (int i = 0; i < cases->count && cases->key_count && !book->cold; i++) {
        const double distance = book->can_guide[i] ? case_distance(cases, i, task.index) : INFINITY;
        if (distance < least) task.neighbour = i;
        least = fmin(least, distance);
    }
    return task;
}

/* No more time should go into solves that cannot be saved. */
static bool met_full_disk(const json_t *report) {
    const int causes[] = {ENOSPC, EDQUOT, EFBIG};
    bool full = false;
    for (size_t i = 0; i < sizeof causes / sizeof *causes; i++)
        full |= strstr(text_at(report, "message"), strerror(causes[i])) != NULL;
    return full && has_status(report, "error");
}

void ledger_record(ledger *book, int index, json_t *report) {
    enter(book, index, report ? report : report_of_failure("out of memory"));
    book->stopping |= has_status(report, "interrupted");
    if (book->status == BK_OK && met_full_disk(report)) {
        ledger_save(book, true);
        snprintf(book->error.message, sizeof book->error.message, "%s", text_at(report, "message"));
        book->status = BK_ERR_IO;
        book->stopping = true;
    }
    if (!book->quiet && book->status == BK_OK) show(book, index);
}

/* A varied key that is called like a column gets a path, as --set would take it. */
static json_t *row_of(const ledger *book, int index) {
    json_t *row = json_object(), *values = case_describe(book->cases, index), *value = NULL;
    json_t *rest =
        json_pack("{sssnsnsnsnsssn}", "status", "pending", "objective", "seconds", "nodes",
                  "newton_iterations", "folder", case_name(book->cases, index), "message");
    const char *key = NULL;
    json_object_foreach(values, key, value) {
        char renamed[64];
        snprintf(renamed, sizeof renamed, "constants.%s", key);
        json_object_set(row, json_object_get(rest, key) ? renamed : key, value);
    }
    if (book->reports[index]) json_object_update(rest, book->reports[index]);
    const bool failed = !values || json_object_update_missing(row, rest) != 0;
    json_decref(values);
    json_decref(rest);
    if (failed) json_decref(row);
    return failed ? NULL : row;
}

/* For the caller to free, or NULL. */
static char *table_text(const ledger *book) {
    json_t *varied = json_array(), *rows = json_array();
    bool failed = false;
    for (int i = 0; i < book->cases->count; i++)
        failed |= json_array_append_new(rows, row_of(book, i)) != 0;
    json_t *first = json_array_get(rows, 0);
    void *column = json_object_iter(first);
    for (int k = 0; k < book->cases->key_count; k++, column = json_object_iter_next(first, column))
        failed |= json_array_append_new(varied, json_string(json_object_iter_key(column))) != 0;
    json_t *table = json_pack("{soso}", "varied", varied, "cases", rows);
    char *text = failed ? NULL : json_dumps(table, JSON_INDENT(2));
    json_decref(table);
    return text;
}

void ledger_save(ledger *book, bool at_once) {
    const double began = MPI_Wtime();
    if (!book->unsaved || book->status != BK_OK || (!at_once && began < book->save_at)) return;
    char *text = table_text(book);
    book->status = text ? BK_OK : OUT_OF_MEMORY(&book->error);
    if (text) book->status = bk_cases_save(text, book->folder, &book->error);
    free(text);
    book->unsaved = false;
    book->stopping |= book->status != BK_OK;
    book->save_at = began + 50 * (MPI_Wtime() - began); /* at most 2% of this rank's time */
}

static int count_status(const ledger *book, const char *status) {
    int count = 0;
    for (int i = 0; i < book->cases->count; i++) count += has_status(book->reports[i], status);
    return count;
}

bk_status ledger_print(const ledger *book, FILE *out, bool as_json, int *exit_status,
                       bk_error *error) {
    const int count = book->cases->count, solved = count_status(book, "solved");
    const int left = count - book->reported + count_status(book, "interrupted");
    *exit_status = solved == count                                      ? EXIT_DONE
                   : solved + count_status(book, "unverified") == count ? EXIT_UNVERIFIED
                                                                        : EXIT_NO_SOLUTION;
    if (as_json) {
        char *text = table_text(book);
        if (!text) return OUT_OF_MEMORY(error);
        const bk_status status = print_report(out, text, NULL, error);
        free(text);
        return status;
    }
    fprintf(out, "%d of %d cases solved; the table is %s/results.csv\n", solved, count,
            book->folder);
    if (book->kept) fprintf(out, "%d had finished in an earlier run\n", book->kept);
    if (left) fprintf(out, "%d left to do: run the same command again\n", left);
    return finish_output(out, error);
}
