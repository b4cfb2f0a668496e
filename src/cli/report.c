#include "report.h"

#include "command.h"

#include <errno.h>
#include <math.h>
#include <string.h>

bk_status print_report(FILE *out, const char *json, report_layout *layout, bk_error *error) {
    if (layout) {
        json_t *report = json_loads(json, 0, NULL);
        if (!report) return OUT_OF_MEMORY(error);
        layout(out, report);
        json_decref(report);
    } else {
        fprintf(out, "%s\n", json);
    }
    return finish_output(out, error);
}

bk_status finish_output(FILE *out, bk_error *error) {
    if (fflush(out) == 0 && !ferror(out)) return BK_OK;
    describe_misuse(error, "cannot write to standard output: %s", strerror(errno));
    return BK_ERR_IO;
}

static const char *text_at(const json_t *object, const char *key) {
    const char *text = json_string_value(json_object_get(object, key));
    return text ? text : "";
}

static double number_or(const json_t *value, double otherwise) {
    return json_is_number(value) ? json_number_value(value) : otherwise;
}

static double number_at(const json_t *object, const char *key) {
    return number_or(json_object_get(object, key), NAN);
}

static const char *plural(double count) { return count == 1 ? "" : "s"; }

void report_versions(FILE *out, json_t *report) {
    const char *name = NULL;
    json_t *version = NULL;
    json_object_foreach(report, name, version) {
        fprintf(out, "  %-8s %s\n", name, json_string_value(version));
    }
}

/* "label  a = 1, b = 2", over several lines if need be. Nulls are left out. */
static void print_values(FILE *out, const char *label, json_t *values, int digits) {
    enum { INDENT = 14, WIDTH = 100 };
    int column = 0;
    const char *name = NULL;
    json_t *value = NULL;
    json_object_foreach(values, name, value) {
        if (!json_is_number(value)) continue;
        const double number = json_number_value(value);
        if (!column)
            column = fprintf(out, "  %-*s", INDENT - 2, label);
        else if (column + snprintf(NULL, 0, ", %s = %.*g,", name, digits, number) > WIDTH)
            column = fprintf(out, ",\n%*s", INDENT, "") - 2;
        else
            column += fprintf(out, ", ");
        column += fprintf(out, "%s = %.*g", name, digits, number);
    }
    if (column) fputc('\n', out);
}

/* A control that leaves one bound for the other is two entries of the list, but one switch. */
static void print_switches(FILE *out, const json_t *switches) {
    enum { MOST_LISTED = 6 };
    double times[MOST_LISTED], last = NAN;
    int count = 0;
    for (size_t i = 0; i < json_array_size(switches); i++) {
        const double time = number_at(json_array_get(switches, i), "time");
        if (time != last && count++ < MOST_LISTED) times[count - 1] = time;
        last = time;
    }
    if (!count) return;
    fprintf(out, "  switches    %d", count);
    for (int i = 0; i < count && count <= MOST_LISTED; i++)
        fprintf(out, ", %s%.8g", i ? "" : "at ", times[i]);
    fputc('\n', out);
}

static void print_solved_phases(FILE *out, const json_t *phases) {
    enum { MOST_LISTED = 8 };
    const size_t count = json_array_size(phases);
    for (size_t p = 0; p < count; p++) {
        if (count > MOST_LISTED && p > 0 && p + 1 < count) {
            if (p == 1) fprintf(out, "%zu more phases, which --json shows\n", count - 2);
            continue;
        }
        const json_t *phase = json_array_get(phases, p);
        if (count > 1) fprintf(out, "phase %s\n", text_at(phase, "name"));
        print_values(out, "initial", json_object_get(phase, "initial"), 8);
        print_values(out, "final", json_object_get(phase, "final"), 8);
        print_switches(out, json_object_get(phase, "switches"));
    }
}

/* For %g, which then writes 770 and not 7.7e+02. */
static double two_digits(double x) {
    const double unit = pow(10, floor(log10(fabs(x))) - 1);
    return unit > 0 ? unit * round(x / unit) : x;
}

static void print_transfer(FILE *out, const json_t *transfer) {
    enum { MOST_LISTED = 4 };
    fprintf(out, "  flight      %.9g days, %.7g revolutions\n",
            number_at(transfer, "duration_days"), number_at(transfer, "revolutions"));
    const char *departure = json_string_value(json_object_get(transfer, "departure")),
               *arrival = json_string_value(json_object_get(transfer, "arrival"));
    if (departure && arrival)
        fprintf(out, "  dates       %.19s to %.19s UTC\n", departure, arrival);
    const json_t *flybys = json_object_get(transfer, "flybys");
    for (size_t i = 0; i < json_array_size(flybys); i++) {
        const json_t *flyby = json_array_get(flybys, i);
        fprintf(out, "  flyby       %s on %.10s, %.6g km up, with an excess speed of %.4g km/s\n",
                text_at(flyby, "body"), text_at(flyby, "date"), number_at(flyby, "altitude_km"),
                number_at(flyby, "v_inf_km_s"));
    }
    fprintf(out, "  propellant  %.9g kg for %.7g km/s, leaving %.9g kg\n",
            number_at(transfer, "propellant_kg"), number_at(transfer, "delta_v_km_s"),
            number_at(transfer, "final_mass_kg"));
    if (isnan(number_at(transfer, "switches"))) return;
    fprintf(out, "  engine      on for %.7g days, with %.0f switches\n",
            number_at(transfer, "burning_days"), number_at(transfer, "switches"));
    fprintf(out, "  miss        %g km and %g m/s, flown in Cartesian coordinates\n",
            two_digits(number_at(transfer, "miss_km")),
            two_digits(number_at(transfer, "miss_m_s")));
    fprintf(out, "              which is %g km off the orbit and %g s late\n",
            two_digits(number_at(transfer, "orbit_miss_km")),
            two_digits(number_at(transfer, "lag_s")));
    const json_t *search = json_object_get(transfer, "search");
    for (size_t i = 1; i < json_array_size(search) && i <= MOST_LISTED; i++) {
        const json_t *runner = json_array_get(search, i);
        fprintf(out, "  %-11s %.7g revolutions, worse by %.3g%%\n", i == 1 ? "runners-up" : "",
                number_at(runner, "revolutions"),
                100 * (number_at(runner, "objective") /
                           number_at(json_array_get(search, 0), "objective") -
                       1));
    }
}

static void print_optima(FILE *out, const json_t *report) {
    enum { MOST_LISTED = 8 };
    const json_t *optima = json_object_get(report, "optima");
    for (size_t i = 0; i < json_array_size(optima) && i < MOST_LISTED; i++)
        fprintf(out, "  %-11s %.9g from %.0f of %.0f starts\n", i ? "" : "optima",
                number_at(json_array_get(optima, i), "objective"),
                number_at(json_array_get(optima, i), "starts"), number_at(report, "starts"));
}

void print_warnings(const bk_problem *problem) {
    for (int i = 0; problem && bk_problem_warning(problem, i); i++)
        fprintf(stderr, "%s\n", bk_problem_warning(problem, i));
}

static bool has_solution(const json_t *report) {
    const char *status = text_at(report, "status");
    return !strcmp(status, "solved") || !strcmp(status, "unverified");
}

/* The last iterate of a failed solve is no answer, so only the work is shown. */
void report_result(FILE *out, json_t *report) {
    const char *message = text_at(report, "message");
    const bool answers = has_solution(report);
    fprintf(out, "%s: %s%s%s\n", text_at(report, "name"), text_at(report, "status"),
            answers && *message ? ": " : "", answers ? message : "");
    if (answers) {
        const double estimate = number_at(report, "error_estimate");
        fprintf(out, "  objective   %.12g", number_at(report, "objective"));
        if (!isnan(estimate)) fprintf(out, " (estimated error %.1e)", estimate);
        fputc('\n', out);
    }
    const double segments = number_at(report, "segments"), ranks = number_at(report, "ranks");
    const double steps = number_at(report, "newton_iterations");
    const double products = number_at(report, "krylov_iterations");
    fprintf(out, "  grid        %.0f %s nodes in %.0f segment%s\n", number_at(report, "nodes"),
            text_at(report, "grid"), segments, plural(segments));
    fprintf(out,
            "  work        %.0f Newton step%s, %.0f Krylov iteration%s, %.4g s on %.0f rank%s\n",
            steps, plural(steps), products, plural(products), number_at(report, "seconds"), ranks,
            plural(ranks));
    if (!answers) return;
    print_optima(out, report);
    print_values(out, "checks", json_object_get(report, "checks"), 2);
    print_values(out, "parameters", json_object_get(report, "parameters"), 8);
    const json_t *transfer = json_object_get(report, "transfer");
    if (transfer)
        print_transfer(out, transfer);
    else
        print_solved_phases(out, json_object_get(report, "phases"));
}

/* ", key 1" or ", key in [1, 2]"; nothing where the value is absent or free. */
static void print_range(FILE *out, const json_t *variable, const char *key, const char *label) {
    const json_t *range = json_object_get(variable, key);
    const double low = number_or(json_array_get(range, 0), -INFINITY);
    const double high = number_or(json_array_get(range, 1), INFINITY);
    if (json_is_number(range))
        fprintf(out, ", %s%.10g", label, json_number_value(range));
    else if (!strcmp(text_at(variable, key), "inf"))
        fprintf(out, ", %sinf", label);
    else if (isfinite(low) || isfinite(high))
        fprintf(out, ", %sin [%.10g, %.10g]", label, low, high);
}

static void print_variable(FILE *out, const char *kind, const json_t *variable) {
    fprintf(out, "  %-11s %s", kind, text_at(variable, "name"));
    if (json_is_true(json_object_get(variable, "continues"))) fputs(", continued", out);
    print_range(out, variable, "initial", "initial ");
    print_range(out, variable, "final", "final ");
    print_range(out, variable, "duration", "duration ");
    print_range(out, variable, "bounds", "");
    fputc('\n', out);
}

/* Prints each variable or relation of a list on a line of its own. */
static void print_list(FILE *out, const char *kind, const json_t *list) {
    for (size_t i = 0; i < json_array_size(list); i++) {
        const json_t *item = json_array_get(list, i);
        if (json_is_string(item))
            fprintf(out, "  %-11s %s\n", kind, json_string_value(item));
        else
            print_variable(out, kind, item);
    }
}

void report_problem(FILE *out, json_t *report) {
    const json_t *transfer = json_object_get(report, "transfer");
    if (transfer) {
        fprintf(out, "%s: a valid transfer\n  body        %s\n  minimize    %s\n",
                text_at(report, "name"), text_at(transfer, "body"), text_at(transfer, "minimize"));
        print_values(out, "spacecraft", json_object_get(transfer, "spacecraft"), 8);
        print_list(out, "with", json_object_get(transfer, "perturbations"));
        if (*text_at(transfer, "epoch"))
            fprintf(out, "  epoch       %s UTC\n", text_at(transfer, "epoch"));
        print_values(out, "from", json_object_get(transfer, "from"), 8);
        print_values(out, "to", json_object_get(transfer, "to"), 8);
        print_values(out, "roughly", json_object_get(transfer, "estimate"), 3);
        return;
    }
    const json_t *phases = json_object_get(report, "phases");
    const size_t count = json_array_size(phases);
    fprintf(out, "%s: a valid problem with %zu phase%s\n", text_at(report, "name"), count,
            plural((double)count));
    fprintf(out, "  goal        %s\n", text_at(report, "goal"));
    print_values(out, "constants", json_object_get(report, "constants"), 10);
    print_list(out, "parameter", json_object_get(report, "parameters"));
    print_list(out, "constraint", json_object_get(report, "constraints"));
    for (size_t p = 0; p < count; p++) {
        const json_t *phase = json_array_get(phases, p);
        const char *follows = text_at(phase, "follows");
        fprintf(out, "phase %s%s%s\n", text_at(phase, "name"), *follows ? ", after " : "", follows);
        print_variable(out, "time", json_object_get(phase, "time"));
        print_list(out, "state", json_object_get(phase, "states"));
        print_list(out, "control", json_object_get(phase, "controls"));
        print_list(out, "path", json_object_get(phase, "path"));
    }
}
