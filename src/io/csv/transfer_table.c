#include "io/csv/transfer_table.h"

#include "base/error.h"
#include "base/lone.h"
#include "io/text/decimal.h"
#include "io/transfer_file/recall.h"

#include <errno.h>
#include <string.h>

/* clang-format off */
const char *const bk_flight_column_names[BK_FLIGHT_COLUMNS] = {
    "time_days", "revolutions", "x_km", "y_km", "z_km", "vx_km_s", "vy_km_s", "vz_km_s",
    "a_km", "e", "i_deg", "raan_deg", "argp_deg", "true_anomaly_deg", "mass_kg",
    "thrust_N", "thrust_radial_N", "thrust_transverse_N", "thrust_normal_N", "shadow",
    "radius_km", "delta_v_km_s"};
/* clang-format on */

void bk_flight_row(const bk_flight *flight, const bk_waypoint *point,
                   double row[BK_FLIGHT_COLUMNS]) {
    const bk_transfer *transfer = &flight->transfer;
    double classical[BK_ELEMENTS];
    bk_cartesian_to_classical(transfer->body.mu, point->state, classical);
    *row++ = point->days;
    *row++ = point->revolutions;
    for (int i = 0; i < 6; i++) *row++ = point->state[i];
    for (int i = 0; i < BK_ELEMENTS; i++)
        *row++ = classical[i] / (i < BK_INCLINATION ? 1 : BK_DEGREE);
    *row++ = point->mass;
    *row++ = 1e3 * bk_length(point->thrust);
    for (int i = 0; i < 3; i++) *row++ = 1e3 * point->thrust[i];
    *row++ = point->sun_height < 0;
    *row++ = bk_length(point->state);
    *row = bk_flight_delta_v(flight, point->mass);
}

/* The solver's own variables, which samples add to the table. */
enum {
    SOLVER_COLUMNS = BK_ELEMENTS + BK_TRANSFER_STATES,
    ALL_COLUMNS = BK_FLIGHT_COLUMNS + SOLVER_COLUMNS
};

static const char *column_name(int column) {
    static const char *const names[SOLVER_COLUMNS] = {
        "p",        "f",        "g",        "h",        "k",        "L",       "lambda_p",
        "lambda_f", "lambda_g", "lambda_h", "lambda_k", "lambda_m", "lambda_t"};
    return column < BK_FLIGHT_COLUMNS ? bk_flight_column_names[column]
                                      : names[column - BK_FLIGHT_COLUMNS];
}

static void print_row(const double *row, int columns, bk_text_format format, FILE *stream) {
    char line[ALL_COLUMNS * 2 * BK_DECIMAL_ROOM], *at = line;
    for (int c = 0; c < columns; c++) {
        if (format == BK_JSON)
            at = stpcpy(stpcpy(stpcpy(at, c ? ", \"" : "\n  {\""), column_name(c)), "\": ");
        else if (c)
            *at++ = ',';
        at = format == BK_JSON && !isfinite(row[c]) ? stpcpy(at, "null")
                                                    : bk_print_decimal(at, row[c]);
    }
    *at++ = format == BK_JSON ? '}' : '\n';
    fwrite(line, 1, (size_t)(at - line), stream);
}

void bk_write_flight_heading(bool has_costates, FILE *stream) {
    const int columns = has_costates ? ALL_COLUMNS : BK_FLIGHT_COLUMNS;
    for (int c = 0; c < columns; c++)
        fprintf(stream, "%s%c", column_name(c), c + 1 < columns ? ',' : '\n');
}

void bk_write_flight_table(const bk_flight *flight, const bk_track *track, const double *days,
                           const double *costates, bk_text_format format, FILE *stream) {
    const int columns = costates ? ALL_COLUMNS : BK_FLIGHT_COLUMNS;
    const size_t count = (size_t)track->count;
    if (format == BK_JSON) fputc('[', stream);
    for (size_t i = 0; i < count && !ferror(stream); i++) {
        double row[ALL_COLUMNS], *own = row + BK_FLIGHT_COLUMNS;
        bk_waypoint point = bk_flight_point(flight, track, (int)i);
        if (days) point.days = days[i];
        bk_flight_row(flight, &point, row);
        for (size_t k = BK_P; k <= BK_K; k++) own[k] = track->states[k * count + i];
        own[BK_L] = track->longitudes[i];
        for (size_t k = 0; costates && k < BK_TRANSFER_STATES; k++)
            own[BK_ELEMENTS + k] = costates[k * count + i];
        if (i && format == BK_JSON) fputc(',', stream);
        print_row(row, columns, format, stream);
    }
    if (format == BK_JSON) fputs("\n]\n", stream);
}

static bk_status tabulate(bk_flight *flight, int count, const double *days, bk_text_format format,
                          FILE *stream, bk_error *error) {
    const bk_result *result = flight->result;
    const double end = flight->last[BK_T];
    double *times = BK_NEW(&flight->arena, double, count);
    double *costates = BK_NEW(&flight->arena, double, BK_TRANSFER_STATES *(size_t)count);
    BK_TRY(
        bk_lone_or_agree(result->comm, times && costates ? BK_OK : BK_FAIL_MEMORY(error), error));
    for (int i = 0; i < count; i++) {
        times[i] = days ? days[i] : i ? end * i / (count - 1) : 0;
        if (!(fabs(times[i] - end / 2) <= end / 2 * (1 + 1e-7)))
            return BK_FAIL(error, BK_ERR_ARGUMENT,
                           "time %.15g is outside the transfer, which runs from 0 to %.15g days",
                           times[i], end);
    }
    bk_track track;
    BK_TRY(bk_flight_at_times(flight, count, times, &track, error));
    BK_TRY(bk_flight_sample(flight, &track, false, costates, error));
    if (bk_lone_or_rank(result->comm) != 0) return BK_OK;
    if (format == BK_CSV) bk_write_flight_heading(true, stream);
    bk_write_flight_table(flight, &track, times, costates, format, stream);
    if (fflush(stream) == 0 && !ferror(stream)) return BK_OK;
    return BK_FAIL(error, BK_ERR_IO, "cannot write the samples: %s", strerror(errno));
}

bk_status bk_transfer_tabulate(const bk_result *result, int count, const double *days,
                               bk_text_format format, FILE *stream, bk_error *error) {
    bk_flight flight;
    bk_status status = bk_flight_recall(result, &flight, error);
    if (status == BK_OK) status = tabulate(&flight, count, days, format, stream, error);
    bk_arena_free(&flight.arena);
    return bk_lone_or_agree(result->comm, status, error);
}
