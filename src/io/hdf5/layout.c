#include "io/hdf5/solution.h"

#include <birkhoff/about.h>
#include <stdio.h>
#include <string.h>

static const bk_field named_value_fields[] = {
    {"name", BK_TEXT, offsetof(bk_named_value, name)},
    {"value", BK_REAL, offsetof(bk_named_value, value)},
    {0},
};

static const bk_field switch_fields[] = {
    {"time", BK_REAL, offsetof(bk_switch, time)},
    {"constraint", BK_TEXT, offsetof(bk_switch, constraint)},
    {"activates", BK_FLAG, offsetof(bk_switch, activates)},
    {0},
};

static const bk_field segment_fields[] = {
    {"phase", BK_INT, offsetof(bk_result_segment, phase)},
    {"degree", BK_INT, offsetof(bk_result_segment, degree)},
    {"from", BK_REAL, offsetof(bk_result_segment, from)},
    {"to", BK_REAL, offsetof(bk_result_segment, to)},
    {0},
};

static const bk_field step_fields[] = {
    {"nodes", BK_LONG, offsetof(bk_result_step, nodes)},
    {"grid", BK_INT, offsetof(bk_result_step, grid)},
    {"krylov_iterations", BK_INT, offsetof(bk_result_step, krylov_iterations)},
    {"objective", BK_REAL, offsetof(bk_result_step, objective)},
    {"infeasibility", BK_REAL, offsetof(bk_result_step, infeasibility)},
    {"optimality", BK_REAL, offsetof(bk_result_step, optimality)},
    {"barrier", BK_REAL, offsetof(bk_result_step, barrier)},
    {"seconds", BK_REAL, offsetof(bk_result_step, seconds)},
    {0},
};

static const bk_field runner_fields[] = {
    {"revolutions", BK_REAL, offsetof(bk_runner, revolutions)},
    {"objective", BK_REAL, offsetof(bk_runner, objective)},
    {0},
};

static const bk_field optimum_fields[] = {
    {"objective", BK_REAL, offsetof(bk_optimum, objective)},
    {"starts", BK_INT, offsetof(bk_optimum, starts)},
    {0},
};

static const bk_field table_fields[] = {
    {"path", BK_TEXT, offsetof(bk_input_file, path)},
    {"text", BK_TEXT, offsetof(bk_input_file, text)},
    {0},
};

/* Of an attribute, a dataset or a group that not every file has. */
static bool is_there(const bk_archive *a, hid_t group, const char *name, bool in_result) {
    return a->arena ? H5Aexists(group, name) > 0 || H5Lexists(group, name, H5P_DEFAULT) > 0
                    : in_result;
}

void bk_archive_stamp(bk_archive *archive, hid_t file, const char **format, int *version) {
    bk_archive_value(archive, file, "format", BK_TEXT, format);
    bk_archive_value(archive, file, "format_version", BK_INT, version);
}

static void archive_outcome(bk_archive *a, hid_t file, bk_outcome *outcome) {
    const char *name = bk_outcome_name(*outcome);
    bk_archive_value(a, file, "status", BK_TEXT, &name);
    if (a->fault) return;
    int known = BK_SOLVED;
    while (known <= BK_INTERRUPTED && strcmp(name, bk_outcome_name((bk_outcome)known)) != 0)
        known++;
    if (bk_archive_require(a, "status", known <= BK_INTERRUPTED)) *outcome = (bk_outcome)known;
}

static void archive_figures(bk_archive *a, hid_t file, bk_result *r) {
    const char *version = bk_version();
    bk_archive_value(a, file, "program_version", BK_TEXT, &version);
    bk_archive_value(a, file, "name", BK_TEXT, &r->name);
    archive_outcome(a, file, &r->outcome);
    bk_archive_value(a, file, "message", BK_TEXT, &r->message);
    bk_archive_value(a, file, "objective", BK_REAL, &r->objective);
    bk_archive_value(a, file, "error_estimate", BK_REAL, &r->error_estimate);
    bk_archive_value(a, file, "grid", BK_TEXT, &r->grid);
    bk_archive_value(a, file, "form", BK_TEXT, &r->form);
    bk_archive_value(a, file, "nodes", BK_LONG, &r->nodes);
    bk_archive_value(a, file, "ranks", BK_INT, &r->ranks);
    bk_archive_value(a, file, "seconds", BK_REAL, &r->seconds);
    bk_archive_value(a, file, "newton_iterations", BK_INT, &r->newton_iterations);
    bk_archive_value(a, file, "krylov_iterations", BK_INT, &r->krylov_iterations);
}

static void archive_input(bk_archive *a, hid_t file, bk_result *r) {
    const hid_t group = bk_archive_group(a, file, "input");
    bk_archive_value(a, group, "file", BK_TEXT, &r->file);
    bk_archive_value(a, group, "text", BK_TEXT, &r->source);
    r->settings = bk_archive_list(a, group, "settings", BK_TEXT, &r->setting_count, r->settings);
    bk_archive_value(a, group, "nodes", BK_LONG, &r->requested_nodes);
    bk_archive_value(a, group, "segments", BK_INT, &r->requested_segments);
    bk_archive_value(a, group, "tolerance", BK_REAL, &r->tolerance);
    if (is_there(a, group, "fingerprint", r->fingerprint))
        bk_archive_value(a, group, "fingerprint", BK_TEXT, &r->fingerprint);
    if (is_there(a, group, "tables", r->table_count))
        r->tables =
            bk_archive_table(a, group, "tables", (bk_record){sizeof *r->tables, table_fields},
                             &r->table_count, r->tables);
    H5Gclose(group);
}

static void archive_checks(bk_archive *a, hid_t file, bk_checks *checks) {
    const hid_t group = bk_archive_group(a, file, "checks");
    for (int i = 0; i < BK_CHECK_COUNT; i++)
        bk_archive_value(a, group, bk_checks_key(i), BK_REAL, bk_checks_figure(checks, i));
    H5Gclose(group);
}

static void archive_named(bk_archive *a, hid_t group, const char *name, bk_named_values *values) {
    const bk_record record = {sizeof *values->items, named_value_fields};
    values->items = bk_archive_table(a, group, name, record, &values->count, values->items);
}

/* A list whose length is known. */
static double *archive_reals(bk_archive *a, hid_t group, const char *name, int count,
                             double *values) {
    int length = count;
    values = bk_archive_list(a, group, name, BK_REAL, &length, values);
    bk_archive_require(a, name, length == count);
    return values;
}

static void archive_phase(bk_archive *a, hid_t g, bk_result_phase *p) {
    bk_archive_value(a, g, "name", BK_TEXT, &p->name);
    bk_archive_value(a, g, "time_name", BK_TEXT, &p->time_name);
    bk_archive_value(a, g, "start", BK_REAL, &p->start);
    bk_archive_value(a, g, "duration", BK_REAL, &p->duration);
    p->state_names = bk_archive_list(a, g, "state_names", BK_TEXT, &p->state_count, p->state_names);
    p->control_names =
        bk_archive_list(a, g, "control_names", BK_TEXT, &p->control_count, p->control_names);
    p->multiplier_names = bk_archive_list(a, g, "multiplier_names", BK_TEXT, &p->multiplier_count,
                                          p->multiplier_names);
    p->initial = archive_reals(a, g, "initial", p->state_count, p->initial);
    p->final = archive_reals(a, g, "final", p->state_count, p->final);
    p->control_low = archive_reals(a, g, "control_low", p->control_count, p->control_low);
    p->control_high = archive_reals(a, g, "control_high", p->control_count, p->control_high);
    if (is_there(a, g, "control_period", p->control_period))
        p->control_period =
            archive_reals(a, g, "control_period", p->control_count, p->control_period);
    const bk_record record = {sizeof *p->switches, switch_fields};
    p->switches = bk_archive_table(a, g, "switches", record, &p->switch_count, p->switches);
}

static void archive_phases(bk_archive *a, hid_t file, bk_result *r) {
    const hid_t all = bk_archive_group(a, file, "phases");
    H5G_info_t contents = {0};
    if (a->arena && bk_archive_require(a, "phases",
                                       H5Gget_info(all, &contents) >= 0 &&
                                           contents.nlinks <= (hsize_t)r->segment_count)) {
        r->phases = BK_NEW(a->arena, bk_result_phase, contents.nlinks);
        if (bk_archive_require(a, "phases", r->phases)) r->phase_count = (int)contents.nlinks;
    }
    for (int p = 0; p < r->phase_count && !a->fault; p++) {
        char name[16];
        snprintf(name, sizeof name, "%d", p);
        const hid_t group = bk_archive_group(a, all, name);
        if (a->fault) a->fault = "phases"; /* `name` does not last */
        bk_result_phase phase = r->phases[p];
        archive_phase(a, group, &phase);
        if (a->arena) r->phases[p] = phase;
        H5Gclose(group);
    }
    H5Gclose(all);
}

void bk_archive_result(bk_archive *archive, hid_t file, bk_result *result) {
    archive_figures(archive, file, result);
    archive_input(archive, file, result);
    archive_checks(archive, file, &result->checks);
    archive_named(archive, file, "parameters", &result->parameters);
    archive_named(archive, file, "multipliers", &result->multipliers);
    if (is_there(archive, file, "checkpoint", result->checkpoint.count))
        archive_named(archive, file, "checkpoint", &result->checkpoint);
    const hid_t sensitivities = bk_archive_group(archive, file, "sensitivities");
    archive_named(archive, sensitivities, "constants", &result->constant_effects);
    archive_named(archive, sensitivities, "ends", &result->end_effects);
    H5Gclose(sensitivities);
    if (is_there(archive, file, "optima", result->starts)) {
        const bk_record optimum = {sizeof *result->optima, optimum_fields};
        bk_archive_value(archive, file, "starts", BK_INT, &result->starts);
        result->optima = bk_archive_table(archive, file, "optima", optimum, &result->optimum_count,
                                          result->optima);
    }
    if (is_there(archive, file, "transfer", true)) {
        archive_named(archive, file, "transfer", &result->transfer);
        const bk_record runner = {sizeof *result->runners, runner_fields};
        result->runners = bk_archive_table(archive, file, "search", runner, &result->runner_count,
                                           result->runners);
    }
    const bk_record step = {sizeof *result->steps, step_fields};
    result->steps =
        bk_archive_table(archive, file, "steps", step, &result->step_count, result->steps);
    const bk_record segment = {sizeof *result->segments, segment_fields};
    result->segments = bk_archive_table(archive, file, "segments", segment, &result->segment_count,
                                        result->segments);
    archive_phases(archive, file, result);
}

bk_node_array bk_node_array_of(const bk_result *result, int phase, int index) {
    const bk_result_phase *p = &result->phases[phase];
    const bk_node_array arrays[BK_NODE_ARRAYS] = {
        [BK_TIME_ARRAY] = {"time", "", 1, -1, 1, 0},
        {"states", "", 2, 0, p->state_count, 0},
        {"rates", "", 2, bk_row_rates(p), p->state_count, 0},
        {"controls", "", 2, bk_row_controls(p), p->control_count, 0},
        {"costates", "", 2, bk_row_costates(p), p->state_count, 0},
        {"hamiltonian", "", 1, bk_row_hamiltonian(p), 1, 0},
        {"multipliers", "", 2, bk_row_multipliers(p), p->multiplier_count, 0},
    };
    bk_node_array array = arrays[index];
    snprintf(array.path, sizeof array.path, "phases/%d/%s", phase, array.name);
    array.nodes = (hsize_t)bk_phase_nodes(result, p);
    return array;
}

/* Writes from `source`, or where that is NULL reads into `target`. */
static bool transfer_block(hid_t dataset, const bk_node_array *array, hsize_t first_node,
                           hsize_t nodes, const double *source, double *target) {
    const hsize_t start[] = {0, first_node}, shape[] = {(hsize_t)array->rows, nodes};
    const int skip = 2 - array->dimensions;
    const hid_t memory = H5Screate_simple(array->dimensions, shape + skip, NULL);
    const hid_t stored = H5Dget_space(dataset), real = H5T_NATIVE_DOUBLE;
    herr_t outcome =
        H5Sselect_hyperslab(stored, H5S_SELECT_SET, start + skip, NULL, shape + skip, NULL);
    if (outcome >= 0)
        outcome = source ? H5Dwrite(dataset, real, memory, stored, H5P_DEFAULT, source)
                         : H5Dread(dataset, real, memory, stored, H5P_DEFAULT, target);
    H5Sclose(stored);
    H5Sclose(memory);
    return outcome >= 0;
}

bool bk_node_array_transfer(const bk_result *result, int phase, const bk_node_array *array,
                            hid_t dataset, const double *const *times) {
    const bk_result_phase *p = &result->phases[phase];
    hsize_t first_node = 0;
    for (int g = p->first_segment; g < p->first_segment + p->segment_count; g++) {
        const bk_result_segment *segment = &result->segments[g];
        const hsize_t nodes = (hsize_t)segment->degree + 1;
        if (segment->values && array->rows) {
            double *rows =
                array->first_row < 0 ? NULL : segment->values + (hsize_t)array->first_row * nodes;
            const double *source = times && !rows ? times[g] : rows;
            if (!transfer_block(dataset, array, first_node, nodes, times ? source : NULL, rows))
                return false;
        }
        first_node += nodes;
    }
    return true;
}

/* The 1.8 format has checksums on its metadata, and every current reader knows it. Renaming a
 * finished file does the job of HDF5's locks, which many cluster file systems refuse. */
hid_t bk_solution_access(void) {
    const hid_t access = H5Pcreate(H5P_FILE_ACCESS);
    H5Pset_libver_bounds(access, H5F_LIBVER_V18, H5F_LIBVER_V18);
    H5Pset_file_locking(access, false, true);
    H5Pset_sieve_buf_size(access, 0);
    return access;
}
