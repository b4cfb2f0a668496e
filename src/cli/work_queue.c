#include "work_queue.h"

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
static void enter(work_queue *queue, int index, json_t *report) {
    queue->reports[index] = report;
    queue->can_guide[index] =
        has_status(report, "solved") && !json_object_get(report, "revolutions");
    queue->reported++;
    queue->unsaved = true;
}

static void show(const work_queue *queue, int index) {
    const json_t *report = queue->reports[index], *objective = json_object_get(report, "objective");
    char figures[64] = "";
    if (objective)
        snprintf(figures, sizeof figures, ", objective %.10g, %.2f s", json_number_value(objective),
                 json_number_value(json_object_get(report, "seconds")));
    const char *message = text_at(report, "message");
    fprintf(stderr, "[%d/%d] %s: %s%s%s%s\n", queue->reported, queue->cases->count,
            case_name(queue->cases, index), text_at(report, "status"), figures,
            *message ? ": " : "", message);
}

/* Returns whether the case can be read. */
static bool survey(work_queue *queue, int index, const bk_options *options) {
    bk_problem *problem = NULL;
    bk_error cause = {{0}};
    if (case_load(queue->cases, index, &problem, &cause) != BK_OK) {
        enter(queue, index, report_of_failure(cause.message));
        return false;
    }
    char fingerprint[BK_FINGERPRINT_SIZE];
    bk_fingerprint(problem, options, fingerprint);
    bk_problem_destroy(&problem);
    json_t *report = find_finished(case_folder(queue->cases, index), fingerprint);
    if (report) enter(queue, index, report);
    queue->kept += report != NULL;
    return true;
}

bk_status queue_open(work_queue *queue, const bk_options *options, bk_error *error) {
    const int count = queue->cases->count;
    queue->reports = calloc((size_t)count, sizeof(json_t *));
    queue->can_guide = calloc((size_t)count, sizeof *queue->can_guide);
    if (!queue->reports || !queue->can_guide) return OUT_OF_MEMORY(error);
    int readable = 0;
    for (int i = 0; i < count; i++) readable += survey(queue, i, options);
    if (!readable && queue->cases->key_count) { /* the file or a key is wrong, and not a value */
        snprintf(error->message, sizeof error->message, "%s",
                 text_at(queue->reports[0], "message"));
        return BK_ERR_INPUT;
    }
    queue->unsaved = true;
    queue_save(queue, true);
    *error = queue->error;
    for (int i = 0; i < count && !queue->quiet && queue->status == BK_OK; i++)
        if (has_status(queue->reports[i], "error")) show(queue, i);
    return queue->status;
}

void queue_close(work_queue *queue) {
    for (int i = 0; queue->reports && i < queue->cases->count; i++) json_decref(queue->reports[i]);
    free(queue->reports);
    free(queue->can_guide);
}

assignment queue_assign(work_queue *queue) {
    const case_list *cases = queue->cases;
    while (queue->next < cases->count && queue->reports[queue->next]) queue->next++;
    if (queue->next == cases->count || queue->stopping) return (assignment){NO_CASE, NO_CASE};
    assignment task = {queue->next++, NO_CASE};
    double least = INFINITY;
    for (int i = 0; i < cases->count && cases->key_count && !queue->cold; i++) {
        const double distance =
            queue->can_guide[i] ? case_distance(cases, i, task.index) : INFINITY;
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

void queue_record(work_queue *queue, int index, json_t *report) {
    enter(queue, index, report ? report : report_of_failure("out of memory"));
    queue->stopping |= has_status(report, "interrupted");
    if (queue->status == BK_OK && met_full_disk(report)) {
        queue_save(queue, true);
        snprintf(queue->error.message, sizeof queue->error.message, "%s",
                 text_at(report, "message"));
        queue->status = BK_ERR_IO;
        queue->stopping = true;
    }
    if (!queue->quiet && queue->status == BK_OK) show(queue, index);
}

/* A varied key that is called like a column gets a path, as --set would take it. */
static json_t *row_of(const work_queue *queue, int index) {
    json_t *row = json_object(), *values = case_describe(queue->cases, index), *value = NULL;
    json_t *rest =
        json_pack("{sssnsnsnsnsssn}", "status", "pending", "objective", "seconds", "nodes",
                  "newton_iterations", "folder", case_name(queue->cases, index), "message");
    const char *key = NULL;
    json_object_foreach(values, key, value) {
        char renamed[64];
        snprintf(renamed, sizeof renamed, "constants.%s", key);
        json_object_set(row, json_object_get(rest, key) ? renamed : key, value);
    }
    if (queue->reports[index]) json_object_update(rest, queue->reports[index]);
    const bool failed = !values || json_object_update_missing(row, rest) != 0;
    json_decref(values);
    json_decref(rest);
    if (failed) json_decref(row);
    return failed ? NULL : row;
}

/* For the caller to free, or NULL. */
static char *table_text(const work_queue *queue) {
    json_t *varied = json_array(), *rows = json_array();
    bool failed = false;
    for (int i = 0; i < queue->cases->count; i++)
        failed |= json_array_append_new(rows, row_of(queue, i)) != 0;
    json_t *first = json_array_get(rows, 0);
    void *column = json_object_iter(first);
    for (int k = 0; k < queue->cases->key_count; k++, column = json_object_iter_next(first, column))
        failed |= json_array_append_new(varied, json_string(json_object_iter_key(column))) != 0;
    json_t *table = json_pack("{soso}", "varied", varied, "cases", rows);
    char *text = failed ? NULL : json_dumps(table, JSON_INDENT(2));
    json_decref(table);
    return text;
}

void queue_save(work_queue *queue, bool at_once) {
    const double began = MPI_Wtime();
    if (!queue->unsaved || queue->status != BK_OK || (!at_once && began < queue->save_at)) return;
    char *text = table_text(queue);
    queue->status = text ? BK_OK : OUT_OF_MEMORY(&queue->error);
    if (text) queue->status = bk_cases_save(text, queue->folder, &queue->error);
    free(text);
    queue->unsaved = false;
    queue->stopping |= queue->status != BK_OK;
    queue->save_at = began + 50 * (MPI_Wtime() - began); /* at most 2% of this rank's time */
}

static int count_status(const work_queue *queue, const char *status) {
    int count = 0;
    for (int i = 0; i < queue->cases->count; i++) count += has_status(queue->reports[i], status);
    return count;
}

bk_status queue_print(const work_queue *queue, FILE *out, bool as_json, int *exit_status,
                      bk_error *error) {
    const int count = queue->cases->count, solved = count_status(queue, "solved");
    const int left = count - queue->reported + count_status(queue, "interrupted");
    *exit_status = solved == count                                       ? EXIT_DONE
                   : solved + count_status(queue, "unverified") == count ? EXIT_UNVERIFIED
                                                                         : EXIT_NO_SOLUTION;
    if (as_json) {
        char *text = table_text(queue);
        if (!text) return OUT_OF_MEMORY(error);
        const bk_status status = print_report(out, text, NULL, error);
        free(text);
        return status;
    }
    fprintf(out, "%d of %d cases solved; the table is %s/results.csv\n", solved, count,
            queue->folder);
    if (queue->kept) fprintf(out, "%d had finished in an earlier run\n", queue->kept);
    if (left) fprintf(out, "%d left to do: run the same command again\n", left);
    return finish_output(out, error);
}
