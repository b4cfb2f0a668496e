#include "transfer/cartesian.h"

#include "base/agree.h"
#include "base/error.h"
#include "grid/cache.h"
#include "grid/series.h"

#include <gsl/gsl_errno.h>
#include <gsl/gsl_odeiv2.h>
#include <stdlib.h>
#include <string.h>

/* The position and the velocity come first. The last two are carried along but not integrated. */
enum { MASS = 6, SECONDS, INTEGRATED, LEAST_RADIUS = INTEGRATED, STEP, CARRIED };

typedef struct {
    const bk_flight *flight;
    int terms;
    double *steering; /* Chebyshev series of the thrust's three parts, over the present segment */
    double width;     /* of the segment, in longitude */
    double sizes[INTEGRATED];
} craft;

/* The gradient of -mu/r sum J_n (R/r)^n P_n(z/r), by the recurrences of Legendre's polynomials. */
static void add_gravity(const bk_transfer *transfer, const double position[3], double pull[3]) {
    const bk_body *body = &transfer->body;
    const double r = bk_length(position), x = position[2] / r, ratio = body->radius / r;
    double older = 1, legendre = x, slope = 1, power = ratio, outward = -1, northward = 0;
    for (int n = 2; n <= BK_HIGHEST_ZONAL; n++) {
        const double next = ((2 * n - 1) * x * legendre - (n - 1) * older) / n;
        slope = n * legendre + x * slope;
        older = legendre;
        legendre = next;
        power *= transfer->overturned ? -ratio : ratio;
        const double strength = body->zonal[n] * (transfer->overturned ? -power : power);
        outward += strength * ((n + 1) * legendre + x * slope);
        northward -= strength * slope;
    }
    for (int i = 0; i < 3; i++) pull[i] += body->mu / (r * r * r) * outward * position[i];
    pull[2] += body->mu / (r * r) * northward;
}

static void add_tide(bk_body_id id, const double body[3], const double position[3],
                     double pull[3]) {
    const double ray[3] = {body[0] - position[0], body[1] - position[1], body[2] - position[2]};
    const double near = bk_length(ray), far = bk_length(body);
    for (int i = 0; i < 3; i++)
        pull[i] +=
            bk_body_of(id)->mu * (ray[i] / (near * near * near) - body[i] / (far * far * far));
}

static void add_drag(const bk_transfer *transfer, const double y[], double pull[3]) {
    const double spin = (transfer->overturned ? -1 : 1) * bk_body_spin(transfer->body.id);
    const double wind[] = {y[3] + spin * y[1], y[4] - spin * y[0], y[5]};
    const double density =
        bk_atmosphere_density(&transfer->air, bk_length(y) - transfer->body.radius);
    for (int i = 0; i < 3; i++)
        pull[i] -= density * transfer->drag_area / (2 * y[MASS]) * bk_length(wind) * wind[i];
}

static void add_radiation(const bk_transfer *transfer, const double sun[3], const double y[],
                          double pull[3]) {
    const double ray[3] = {y[0] - sun[0], y[1] - sun[1], y[2] - sun[2]}, range = bk_length(ray);
    for (int i = 0; i < 3; i++)
        pull[i] += BK_SOLAR_PRESSURE * pow(BK_AU / range, 2) * transfer->radiation_area / y[MASS] *
                   ray[i] / range;
}

/* By Clenshaw's recurrence. False where the engine is off; otherwise it is on in full. */
static bool steer(const craft *c, double into_segment, double u[3]) {
    const double tau = 2 * into_segment / c->width - 1;
    double next[3] = {0}, after[3] = {0};
    for (int term = c->terms - 1; term > 0; term--)
        for (int k = 0; k < 3; k++) {
            const double sum = c->steering[k * c->terms + term] + 2 * tau * next[k] - after[k];
            after[k] = next[k], next[k] = sum;
        }
    for (int k = 0; k < 3; k++) u[k] = c->steering[k * c->terms] + tau * next[k] - after[k];
    const double size = bk_length(u);
    for (int k = 0; k < 3 && size > 0; k++) u[k] /= size;
    return size > 0;
}

static int rates(double into_segment, const double y[], double rate[], void *context) {
    const craft *c = context;
    const bk_transfer *transfer = &c->flight->transfer;
    double pull[3] = {0}, sun[3], moon[3], axes[3][3], u[3], momentum[3];
    bk_ephemeris_position(&c->flight->sky.sun, y[SECONDS] / BK_DAY, sun);
    bk_ephemeris_position(&c->flight->sky.moon, y[SECONDS] / BK_DAY, moon);
    add_gravity(transfer, y, pull);
    if (transfer->sun_gravity) add_tide(BK_SUN, sun, y, pull);
    if (transfer->moon_gravity) add_tide(BK_MOON, moon, y, pull);
    const double days = y[SECONDS] / BK_DAY;
    const bool is_lit = bk_flight_sun_height(c->flight, y, sun) >= 0;
    if (transfer->drag_area > 0) add_drag(transfer, y, pull);
    if (transfer->radiation_area > 0 && is_lit) add_radiation(transfer, sun, y, pull);
    const bool runs = steer(c, into_segment, u) && (is_lit || !transfer->eclipse) &&
                      bk_flight_power(c->flight, y, sun, days) >= transfer->thruster.powers[0];
    const bk_output engine = runs ? bk_flight_output(c->flight, y, sun, days) : (bk_output){0, 0};
    bk_orbit_axes(y, axes);
    for (int i = 0; i < 3; i++)
        pull[i] +=
            engine.thrust / y[MASS] * (u[0] * axes[0][i] + u[1] * axes[1][i] + u[2] * axes[2][i]);
    /* The rate of the longitude only sets the pace at which the steering is read. */
    bk_cross(y, y + 3, momentum);
    const double h = bk_length(momentum);
    const double pace = 1 / (h / bk_dot3(y, y) + y[2] * bk_dot3(pull, axes[2]) / (h + momentum[2]));
    for (int i = 0; i < 3; i++) {
        rate[i] = pace * y[3 + i];
        rate[3 + i] = pace * pull[i];
    }
    rate[MASS] = -pace * engine.flow;
    rate[SECONDS] = pace;
    return isfinite(pace) ? GSL_SUCCESS : GSL_EBADFUNC;
}

typedef struct {
    gsl_odeiv2_step *step;
    gsl_odeiv2_control *control;
    gsl_odeiv2_evolve *evolve;
} integrator;

/* The radius at a periapsis that the last step passed, by a part of that step. */
static double passed_periapsis(const gsl_odeiv2_system *system, const integrator *in, double at,
                               double step, double before[INTEGRATED], const double *after) {
    const double falling = bk_dot3(before, before + 3), rising = bk_dot3(after, after + 3);
    double errors[INTEGRATED];
    if (!(falling < 0 && rising > 0)) return INFINITY;
    gsl_odeiv2_step_apply(in->step, at, step * falling / (falling - rising), before, errors, NULL,
                          NULL, system);
    return bk_length(before);
}

static void integrate(craft *c, const integrator *in, double y[CARRIED]) {
    enum { MOST_STEPS = 20000 };
    const double longest = 0.25; /* radians, so that no periapsis is stepped over */
    const gsl_odeiv2_system system = {rates, NULL, INTEGRATED, c};
    double at = 0;
    gsl_odeiv2_evolve_reset(in->evolve);
    for (int steps = 0; at < c->width && !isnan(y[SECONDS]); steps++) {
        const double from = at;
        double before[INTEGRATED];
        memcpy(before, y, sizeof before);
        y[STEP] = fmin(y[STEP], longest);
        if (steps == MOST_STEPS ||
            gsl_odeiv2_evolve_apply(in->evolve, in->control, in->step, &system, &at, c->width,
                                    &y[STEP], y) != GSL_SUCCESS)
            y[SECONDS] = NAN;
        y[LEAST_RADIUS] = fmin(fmin(y[LEAST_RADIUS], bk_length(y)),
                               passed_periapsis(&system, in, from, at - from, before, y));
    }
}

static bk_status fly_segment(craft *c, const integrator *in, const bk_result_segment *segment,
                             bk_grid_cache *grids, double y[CARRIED], bk_error *error) {
    const bk_result_phase *phase = &c->flight->result->phases[segment->phase];
    const size_t nodes = (size_t)segment->degree + 1;
    bk_grid *grid = NULL;
    BK_TRY(bk_grid_cache_get(grids, segment->degree, &grid, error));
    c->steering = malloc(3 * nodes * sizeof *c->steering);
    if (!c->steering) return BK_FAIL_MEMORY(error);
    for (size_t k = 0; k < 3; k++)
        bk_grid_coefficients(grid, segment->values + ((size_t)bk_row_controls(phase) + k) * nodes,
                             c->steering + k * nodes);
    c->terms = segment->degree + 1;
    c->width = phase->duration * (segment->to - segment->from);
    integrate(c, in, y);
    free(c->steering);
    return BK_OK;
}

static bk_status fly_own_segments(craft *c, int phase, double y[CARRIED], bk_error *error) {
    const bk_result *result = c->flight->result;
    const integrator in = {gsl_odeiv2_step_alloc(gsl_odeiv2_step_rk8pd, INTEGRATED),
                           gsl_odeiv2_control_scaled_new(1e-12, 1e-12, 1, 0, c->sizes, INTEGRATED),
                           gsl_odeiv2_evolve_alloc(INTEGRATED)};
    bk_grid_cache *grids = bk_grid_cache_create(result->grid);
    bk_status status = in.step && in.control && in.evolve && grids ? BK_OK : BK_FAIL_MEMORY(error);
    for (int g = 0; g < result->segment_count && status == BK_OK; g++)
        if (result->segments[g].values && result->segments[g].phase == phase)
            status = fly_segment(c, &in, &result->segments[g], grids, y, error);
    bk_grid_cache_destroy(&grids);
    gsl_odeiv2_evolve_free(in.evolve);
    gsl_odeiv2_control_free(in.control);
    gsl_odeiv2_step_free(in.step);
    return status;
}

static void planned(const bk_flight *flight, const double *states, double longitude,
                    double y[CARRIED]) {
    double elements[BK_ELEMENTS];
    memcpy(elements, states, BK_L * sizeof *states);
    elements[BK_L] = longitude;
    bk_equinoctial_to_cartesian(flight->transfer.body.mu, elements, y);
    y[MASS] = states[BK_M];
    y[SECONDS] = states[BK_T] * BK_DAY;
    y[LEAST_RADIUS] = bk_length(y);
    y[STEP] = 1e-2;
}

/* Moves a state along its two-body orbit, by Lagrange's coefficients. On an orbit that is open, or
 * nearly so, a parabola in time serves for the moments by which a flight is late. */
static void coast(double mu, const double from[6], double seconds, double to[6]) {
    const double r0 = bk_length(from), a = 1 / (2 / r0 - bk_dot3(from + 3, from + 3) / mu);
    if (!(a > 0 && a < 1e3 * r0)) {
        for (int i = 0; i < 3; i++) {
            to[3 + i] = from[3 + i] - mu * from[i] / (r0 * r0 * r0) * seconds;
            to[i] = from[i] + (from[3 + i] + to[3 + i]) / 2 * seconds;
        }
        return;
    }
    const double n = sqrt(mu / (a * a * a)), c = 1 - r0 / a,
                 s = bk_dot3(from, from + 3) / sqrt(mu * a);
    double low = n * seconds - 2, high = n * seconds + 2,
           x = 0; /* the change of eccentric anomaly */
    for (int i = 0; i < 60; i++) {
        x = (low + high) / 2;
        *(x - c * sin(x) + s * (1 - cos(x)) < n * seconds ? &low : &high) = x;
    }
    const double r = a * (1 - c * cos(x) + s * sin(x));
    for (int i = 0; i < 3; i++) {
        to[i] = (1 - a / r0 * (1 - cos(x))) * from[i] + (seconds - (x - sin(x)) / n) * from[3 + i];
        to[3 + i] =
            -sqrt(mu * a) / (r * r0) * sin(x) * from[i] + (1 - a / r * (1 - cos(x))) * from[3 + i];
    }
}

static bk_miss compare(double mu, const double y[CARRIED], const double goal[CARRIED]) {
    if (!isfinite(bk_length(y) + y[SECONDS]))
        return (bk_miss){INFINITY, INFINITY, INFINITY, INFINITY, INFINITY, INFINITY, INFINITY};
    const double late = y[SECONDS] - goal[SECONDS];
    double gap[6], timed[6];
    coast(mu, y, -late, timed);
    for (int i = 0; i < 6; i++) {
        gap[i] = y[i] - goal[i];
        timed[i] -= goal[i];
    }
    const double orbit =
        fmax(bk_length(gap) / bk_length(goal), bk_length(gap + 3) / bk_length(goal + 3));
    const double rest = fmax(fabs(y[MASS] / goal[MASS] - 1), fabs(late) / goal[SECONDS]);
    return (bk_miss){bk_length(timed),  bk_length(timed + 3), bk_length(gap),      late,
                     fmax(orbit, rest), y[LEAST_RADIUS],      y[MASS] - goal[MASS]};
}

static bk_status check_phase(const bk_flight *flight, int index, bk_miss *miss, bk_error *error) {
    const bk_result *result = flight->result;
    const bk_result_phase *phase = &result->phases[index];
    double y[CARRIED], goal[CARRIED];
    planned(flight, phase->initial, phase->start, y);
    planned(flight, phase->final, phase->start + phase->duration, goal);
    const double r = bk_length(y), v = bk_length(y + 3);
    craft c = {flight, .sizes = {r, r, r, v, v, v, y[MASS], goal[SECONDS]}};
    int rank = 0, size = 1;
    MPI_Comm_rank(result->comm, &rank);
    MPI_Comm_size(result->comm, &size);
    bk_status status = BK_OK;
    for (int turn = 0; turn < size; turn++) {
        if (turn == rank) status = fly_own_segments(&c, index, y, error);
        MPI_Bcast(y, CARRIED, MPI_DOUBLE, turn, result->comm);
    }
    *miss = compare(flight->transfer.body.mu, y, goal);
    MPI_Bcast(miss, sizeof *miss / sizeof(double), MPI_DOUBLE, 0, result->comm);
    return bk_agree(result->comm, status, error);
}

bk_status bk_flight_check(const bk_flight *flight, bk_miss *miss, bk_error *error) {
    BK_TRY(check_phase(flight, 0, miss, error));
    for (int k = 1; k < flight->result->phase_count; k++) {
        bk_miss own;
        BK_TRY(check_phase(flight, k, &own, error));
        const double least_radius = fmin(own.least_radius, miss->least_radius);
        if (!(own.relative <= miss->relative)) *miss = own;
        miss->least_radius = least_radius;
    }
    return BK_OK;
}
