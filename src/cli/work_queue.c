#include "work_queue.h"

#include "report.h"
#include "solving.h"

#include <birkhoff/cases.h>
#include <errno.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/* Keys of a report that are for the queue, and not for the table. */
static const char CAN_GUIDE[] = "can_guide", *const WORK[STARTS] = {"cold_work", "warm_work"};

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
    /* A transfer that searched among counts of turns would do so again, and can use no guess. */
    const json_t *search = json_object_get(json_object_get(summary, "transfer"), "search");
    if (has_status(report, "solved") && json_array_size(search) <= 1)
        json_object_set_new(report, CAN_GUIDE, json_true());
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

void report_work(json_t *report, start_kind start, double work) {
    json_object_set_new(report, WORK[start], json_real(work));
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

static bool is_own(const work_queue *queue, int index) {
    return index % queue->parts == queue->part;
}

static int own_count(const work_queue *queue) {
    return (queue->cases->count - queue->part + queue->parts - 1) / queue->parts;
}

static void enter(work_queue *queue, int index, json_t *report) {
    queue->reports[index] = report;
    queue->can_guide[index] = json_object_del(report, CAN_GUIDE) == 0;
    for (int start = 0; start < STARTS; start++) {
        queue->starts[start].work += json_number_value(json_object_get(report, WORK[start]));
        queue->starts[start].count += json_object_del(report, WORK[start]) == 0;
    }
    queue->reported += is_own(queue, index);
    queue->unsaved = true;
}

static void show(const work_queue *queue, int index) {
    const json_t *report = queue->reports[index], *objective = json_object_get(report, "objective");
    char figures[64] = "";
    if (objective)
        snprintf(figures, sizeof figures, ", objective %.10g, %.2f s", json_number_value(objective),
                 json_number_value(json_object_get(report, "seconds")));
    const char *message = text_at(report, "message");
    fprintf(stderr, "[%d/%d] %s: %s%s%s%s\n", queue->reported, own_count(queue),
            case_name(queue->cases, index), text_at(report, "status"), figures,
            *message ? ": " : "", message);
}

static bool take_finished(work_queue *queue, int index) {
    json_t *report = find_finished(case_folder(queue->cases, index), queue->fingerprints[index]);
    if (report) enter(queue, index, report);
    return report != NULL;
}

/* Returns whether the case can be read. */
static bool survey(work_queue *queue, int index, const bk_options *options) {
    bk_problem *problem = NULL;
    bk_error cause = {{0}};
    if (case_load(queue->cases, index, &problem, &cause) != BK_OK) {
        enter(queue, index, report_of_failure(cause.message));
        return false;
    }
    bk_fingerprint(problem, options, queue->fingerprints[index]);
    bk_problem_destroy(&problem);
    queue->kept += take_finished(queue, index) && is_own(queue, index);
    return true;
}

bk_status queue_open(work_queue *queue, const bk_options *options, bk_error *error) {
    const int count = queue->cases->count;
    queue->reports = calloc((size_t)count, sizeof(json_t *));
    queue->can_guide = calloc((size_t)count, sizeof *queue->can_guide);
    queue->fingerprints = calloc((size_t)count, sizeof *queue->fingerprints);
    if (!queue->reports || !queue->can_guide || !queue->fingerprints) return OUT_OF_MEMORY(error);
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
        if (is_own(queue, i) && has_status(queue->reports[i], "error")) show(queue, i);
    return queue->status;
}

void queue_close(work_queue *queue) {
    for (int i = 0; queue->reports && i < queue->cases->count; i++) json_decref(queue->reports[i]);
    free(queue->reports);
    free(queue->can_guide);
    free(queue->fingerprints);
    if (queue->reports && queue->parts > 1) rmdir(queue->workspace);
    free(queue->workspace);
}

/* A start from a neighbour takes fewer steps, but on finer grids. So it serves only until it has
 * proved dearer than a cold one, on average. One case alone may be chance. */
static bool neighbours_pay(const work_queue *queue) {
    const start_record cold = queue->starts[COLD_START], warm = queue->starts[WARM_START];
    return warm.count < 2 || warm.work * cold.count <= cold.work * warm.count;
}

assignment queue_assign(work_queue *queue) {
    const case_list *cases = queue->cases;
    while (queue->next < cases->count &&
           (queue->reports[queue->next] || !is_own(queue, queue->next)))
        queue->next++;
    if (queue->next == cases->count || queue->stopping) return (assignment){NO_CASE, NO_CASE};
    assignment task = {queue->next++, NO_CASE};
    double least = INFINITY;
    const bool is_warm = cases->key_count && !queue->cold && neighbours_pay(queue);
    for (int i = 0; i < cases->count && is_warm; i++) {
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

/* The parts of a job write at the same time, and a cluster's file system may have no locks. */
static bk_status publish(const work_queue *queue, const char *name, bk_error *error) {
    char *from = path_of(queue->workspace, name), *to = path_of(queue->folder, name);
    bk_status status = from && to ? BK_OK : OUT_OF_MEMORY(error);
    if (status == BK_OK && rename(from, to) != 0) {
        snprintf(error->message, sizeof error->message, "%s: cannot write: %s", to,
                 strerror(errno));
        status = BK_ERR_IO;
    }
    free(from);
    free(to);
    return status;
}

void queue_save(work_queue *queue, bool at_once) {
    const double began = MPI_Wtime();
    if (!queue->unsaved || queue->status != BK_OK || (!at_once && began < queue->save_at)) return;
    char *text = table_text(queue);
    queue->status = text ? BK_OK : OUT_OF_MEMORY(&queue->error);
    if (text) queue->status = bk_cases_save(text, queue->workspace, &queue->error);
    for (int i = 0; i < 2 && queue->parts > 1 && queue->status == BK_OK; i++)
        queue->status = publish(queue, i ? "results.csv" : "results.json", &queue->error);
    free(text);
    queue->unsaved = false;
    queue->stopping |= queue->status != BK_OK;
    queue->save_at = began + 50 * (MPI_Wtime() - began); /* at most 2% of this rank's time */
}

/* Another part may write in between, so this goes on until a write is followed by no news. The last
 * write of all is then of the whole table. */
void queue_finish(work_queue *queue) {
    do {
        queue_save(queue, true);
        for (int i = 0; i < queue->cases->count; i++)
            if (!queue->reports[i] && !is_own(queue, i)) take_finished(queue, i);
    } while (queue->unsaved && queue->status == BK_OK);
}

static int count_status(const work_queue *queue, const char *status) {
    int count = 0;
    for (int i = queue->part; i < queue->cases->count; i += queue->parts)
        count += has_status(queue->reports[i], status);
    return count;
}

bk_status queue_print(const work_queue *queue, FILE *out, bool as_json, int *exit_status,
                      bk_error *error) {
    const int count = own_count(queue), solved = count_status(queue, "solved");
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
    if (queue->parts > 1)
        fprintf(out, "these are part %d of %d, of %d cases in all\n", queue->part + 1, queue->parts,
                queue->cases->count);
    if (queue->kept) fprintf(out, "%d had finished in an earlier run\n", queue->kept);
    if (left) fprintf(out, "%d left to do: run the same command again\n", left);
    return finish_output(out, error);
}
