/* The controls are a polynomial on each cell between two nodes, so GSL integrates cell by cell. A
 * piece's cells are dealt into tracks that advance together as one system, in the vector lanes.
 * A track restarts from the returned state before unstable dynamics can swamp the test; each defect
 * there, times the costate, is what it costs the objective. */
#include "base/agree.h"
#include "base/error.h"
#include "base/parameters.h"
#include "grid/fit.h"
#include "verify/controls.h"
#include "verify/errors.h"

#include <gsl/gsl_errno.h>
#include <gsl/gsl_odeiv2.h>

enum { MOST_STEPS = 4, MOST_TRACKS = MOST_STEPS * BK_LANES, LONGEST_RUN = 64, STOPS = 3 };
enum { MOST_TRIES = 20000 }; /* of the integrator, on one cell */

typedef struct {
    int segment, index; /* index as in bk_grid_fit_cells */
    double from, length;
    double growth;
    const double *fit;
} cell;

typedef struct {
    bk_arena arena;
    const bk_system *system;
    const bk_trajectory *trajectory;
    const bk_piece *piece;
    bk_projection projection;
    bk_segment_errors *errors;
    int cell_count, steps, width; /* a track's unknowns are its states and then its cost */
    cell *cells;
    double *edges; /* for each segment, its states at the start and at the end */
    bk_vec *y, *fit, *from, *length, *u, *room, *place, *functions, *stops, *defect, *old_defect;
    struct {
        int next, end, run;
        double growth;
    } tracks[MOST_TRACKS];
} propagation;

static double *lane(bk_vec *data, int width, int track, int member) {
    return (double *)&data[track / BK_LANES * width + member] + track % BK_LANES;
}

BK_INLINE void interpolate(propagation *p, int step, double sigma) {
    const int nu = p->piece->stage->nu;
    for (int i = step * nu; i < (step + 1) * nu; i++) {
        bk_vec u = bk_splat(0);
        for (int j = BK_FIT_TERMS - 1; j >= 0; j--) u = u * sigma + p->fit[i * BK_FIT_TERMS + j];
        p->u[i] = u;
    }
}

/* How far from each cone the controls are, at the further end of each cell. */
BK_KERNEL static void find_room(propagation *p) {
    const bk_stage *s = p->piece->stage;
    for (int k = 0; k < p->steps; k++) {
        for (int r = 0; r < s->rows; r++) p->room[k * s->rows + r] = bk_splat(0);
        for (int side = 0; side < 2; side++) {
            interpolate(p, k, side);
            bk_projection_room(&p->projection, p->u + k * s->nu, p->room + k * s->rows);
        }
    }
}

BK_KERNEL static void evaluate(propagation *p, double sigma, const bk_vec *y) {
    const bk_stage *s = p->piece->stage;
    for (int k = 0; k < p->steps; k++) {
        interpolate(p, k, sigma);
        bk_project_controls(&p->projection, p->room + k * s->rows, p->u + k * s->nu);
        bk_vec *place = p->place + k * BK_AT_INPUTS;
        place[BK_AT_FRACTION] = p->from[k] + sigma * p->length[k];
        place[BK_AT_NOT_FIRST] = place[BK_AT_NOT_LAST] = bk_splat(1);
    }
    const bk_view in[] = {{(bk_vec *)y, (size_t)p->width},
                          {p->piece->statics, 0},
                          {p->u, (size_t)s->nu},
                          {p->piece->centres, 0},
                          {p->place, BK_AT_INPUTS}};
    bk_tape_run(s->values, p->steps, in, &(bk_view){p->functions, (size_t)s->functions});
}

static int rates(double sigma, const double *y, double *slopes, void *context) {
    propagation *p = context;
    const bk_stage *s = p->piece->stage;
    evaluate(p, sigma, (const bk_vec *)y);
    bk_vec *out = (bk_vec *)slopes, sum = {0};
    for (int k = 0; k < p->steps; k++)
        for (int i = 0; i < p->width; i++)
            sum += *out++ =
                p->length[k] * p->functions[k * s->functions + (i < s->nx ? i : s->functions - 1)];
    return isfinite(bk_lane_sum(sum)) ? GSL_SUCCESS : GSL_FAILURE;
}

/* A bound on the eigenvalues of f_x at each step's nodes that no change of units alters. */
static void find_growth(const bk_piece *piece, bk_vec *dense, bk_vec *growth) {
    const bk_derivatives *d = &piece->stage->all;
    const int nx = piece->stage->nx;
    for (int step = 0; step < piece->steps; step++) {
        const bk_vec *jacobian = bk_jacobian_at(piece, step);
        bk_vec sum = {0};
        for (int i = 0; i < nx; i++)
            for (int e = d->start[i]; e < d->start[i + 1] && d->column[e] < nx; e++) {
                const int j = d->column[e];
                dense[i * nx + j] = jacobian[e];
                if (j <= i) sum += (j < i ? 2 : 1) * bk_vabs(jacobian[e] * dense[j * nx + i]);
            }
        growth[step] = bk_vsqrt(sum);
    }
}

static bool add_cells(propagation *p, int k, int first_node, bk_vec *growth) {
    const bk_piece *piece = p->piece;
    const bk_segment *segment = &p->trajectory->mesh.segments[k];
    bk_grid *grid = p->system->grids[k];
    const int n = segment->degree + 1, nu = piece->stage->nu, nx = piece->stage->nx;
    const double *tau = bk_grid_nodes(grid);
    double *fit = BK_NEW(&p->arena, double, (size_t)nu *(size_t)(n + 1) * BK_FIT_TERMS);
    if (!fit) return false;
    for (int i = 0; i < nu; i++)
        bk_grid_fit_cells(grid, bk_segment_row(segment, piece->at.u + i),
                          fit + (size_t)i * (size_t)(n + 1) * BK_FIT_TERMS);
    for (int c = 0; c <= n; c++) {
        const double from = bk_segment_fraction(segment, c ? tau[c - 1] : -1);
        const double length = bk_segment_fraction(segment, c < n ? tau[c] : 1) - from;
        if ((c == 0 && tau[0] == -1) || (c == n && tau[n - 1] == 1)) continue;
        const double rate = *bk_lane_of(piece, growth, 1, first_node + (c < n ? c : n - 1));
        p->cells[p->cell_count++] =
            (cell){k, c, from, length, length * rate, fit + (size_t)c * BK_FIT_TERMS};
    }
    return (tau[0] == -1 && tau[n - 1] == 1) ||
           bk_grid_interpolate(grid, nx, bk_segment_row(segment, piece->at.x), (size_t)n, 2,
                               (const double[]){-1, 1},
                               p->edges + 2 * nx * (k - piece->first_segment), 2) == BK_OK;
}

/* The returned state i at the start (side 0) or the end (side 1) of a cell. */
static double returned_state(const propagation *p, const cell *c, int side, int i) {
    const bk_segment *segment = &p->trajectory->mesh.segments[c->segment];
    const int node = c->index - 1 + side;
    if (node >= 0 && node <= segment->degree)
        return bk_segment_row(segment, p->piece->at.x + i)[node];
    return p->edges[2 * ((c->segment - p->piece->first_segment) * p->piece->stage->nx + i) + side];
}

/* A track that has run out stays on its last cell, with no length. */
static void enter_cell(propagation *p, int track) {
    const bk_stage *s = p->piece->stage;
    const bool live = p->tracks[track].next < p->tracks[track].end;
    const cell *c = &p->cells[live ? p->tracks[track].next : 0];
    const size_t row = (size_t)(p->trajectory->mesh.segments[c->segment].degree + 2) * BK_FIT_TERMS;
    *lane(p->from, 1, track, 0) = c->from;
    *lane(p->length, 1, track, 0) = live ? c->length : 0;
    for (int i = 0; i < s->nu; i++)
        for (int j = 0; j < BK_FIT_TERMS; j++)
            *lane(p->fit, s->nu * BK_FIT_TERMS, track, i * BK_FIT_TERMS + j) =
                c->fit[(size_t)i * row + (size_t)j];
    for (int i = 0; i < s->nx; i++) {
        if (p->tracks[track].run == 0) *lane(p->y, p->width, track, i) = returned_state(p, c, 0, i);
        *lane(p->old_defect, p->width, track, i) =
            p->tracks[track].run ? *lane(p->defect, p->width, track, i) : 0;
    }
    *lane(p->y, p->width, track, s->nx) = 0;
}

static void leave_cell(propagation *p, int track, bool failed) {
    if (p->tracks[track].next >= p->tracks[track].end) return;
    const int nx = p->piece->stage->nx;
    const cell *c = &p->cells[p->tracks[track].next];
    const bk_segment *segment = &p->trajectory->mesh.segments[c->segment];
    bk_segment_errors *errors = &p->errors[c->segment];
    p->tracks[track].growth += c->growth;
    const bool restart = failed || ++p->tracks[track].run >= LONGEST_RUN ||
                         p->tracks[track].growth > BK_FLIGHT_GROWTH ||
                         p->tracks[track].next + 1 == p->tracks[track].end ||
                         c[1].segment != c->segment;
    const int node = c->index > segment->degree ? segment->degree : c->index;
    errors->defect_cost += *lane(p->y, p->width, track, nx);
    for (int i = 0; i < nx; i++) {
        const double defect = *lane(p->y, p->width, track, i) - returned_state(p, c, 1, i);
        *lane(p->defect, p->width, track, i) = defect;
        errors->defect = fmax(errors->defect, failed ? fmax(fabs(defect), 1) : fabs(defect));
        if (restart)
            errors->defect_cost += bk_segment_row(segment, p->piece->at.lambda + i)[node] * defect;
    }
    if (restart) p->tracks[track].growth = p->tracks[track].run = 0;
}

/* Tests the constraints at a stop within the cells, less the defect that the nodes already show. */
static void test_limits(propagation *p, double sigma, bk_vec *y) {
    const bk_stage *s = p->piece->stage;
    for (int i = 0; i < p->steps * p->width; i++)
        y[i] -= (1 - sigma) * p->old_defect[i] + sigma * p->defect[i];
    evaluate(p, sigma, y);
    for (int track = 0; track < p->steps * BK_LANES; track++) {
        if (p->tracks[track].next >= p->tracks[track].end) continue;
        bk_segment_errors *errors = &p->errors[p->cells[p->tracks[track].next].segment];
        for (int r = 0; r < s->rows; r += s->block->rows[r].size) {
            const bk_row *row = &s->block->rows[r];
            double value = *lane(p->functions, s->functions, track, s->nx + r), squares = 0;
            for (int j = 1; j < row->size; j++)
                squares += pow(*lane(p->functions, s->functions, track, s->nx + r + j), 2);
            if (row->kind == BK_ROW_STATE) value -= p->piece->statics[s->np + BK_EASING][0];
            const double excess = row->kind == BK_ROW_EQUAL || row->tight
                                      ? fabs(sqrt(squares) - value)
                                      : sqrt(squares) - value;
            double *worst = row->kind == BK_ROW_STATE && !row->has_control
                                ? &errors->state_violation
                                : &errors->other_violation;
            if (!row->of_slack) *worst = fmax(*worst, isnan(excess) ? 1 : excess);
        }
    }
}

static bool advance(gsl_odeiv2_driver *driver, double *sigma, double until, bk_vec *y) {
    /* The rates at the end of the last cell are not those at the start of this one. */
    if (*sigma == 0) gsl_odeiv2_driver_reset_hstart(driver, 1);
    return gsl_odeiv2_driver_apply(driver, sigma, until, (double *)y) == GSL_SUCCESS;
}

static void run_tracks(propagation *p, gsl_odeiv2_driver *driver) {
    const int tracks = p->steps * BK_LANES, size = p->steps * p->width;
    const int rounds = (p->cell_count + tracks - 1) / tracks,
              stops = p->projection.complete ? 1 : STOPS;
    for (int t = 0; t < tracks; t++) {
        p->tracks[t].next = t * rounds;
        p->tracks[t].end = (t + 1) * rounds < p->cell_count ? (t + 1) * rounds : p->cell_count;
    }
    for (int round = 0; round < rounds; round++) {
        for (int t = 0; t < tracks; t++) enter_cell(p, t);
        find_room(p);
        double sigma = 0;
        bool fine = true;
        for (int stop = 0; stop < stops; stop++) {
            fine = fine && advance(driver, &sigma, (stop + 1.0) / stops, p->y);
            for (int i = 0; i < size; i++) p->stops[stop * size + i] = p->y[i];
        }
        for (int t = 0; t < tracks; t++) leave_cell(p, t, !fine);
        for (int stop = 0; stop < stops && stops > 1; stop++)
            test_limits(p, (stop + 1.0) / stops, p->stops + stop * size);
        for (int t = 0; t < tracks; t++) p->tracks[t].next++;
    }
}

static bool set_up(propagation *p) {
    const bk_piece *piece = p->piece;
    const bk_stage *s = piece->stage;
    bk_arena *arena = &p->arena;
    p->steps = piece->nodes < 8192 ? 1 : MOST_STEPS;
    p->width = s->nx + 1;
    p->projection = bk_projection_of(p->system->model, s, arena);
    p->cells = BK_NEW(arena, cell, piece->nodes + piece->segment_count + 1);
    p->edges = BK_NEW(arena, double, 2 * s->nx * piece->segment_count);
    const struct {
        bk_vec **array;
        int width;
    } arrays[] = {{&p->y, p->width},
                  {&p->fit, s->nu * BK_FIT_TERMS},
                  {&p->from, 1},
                  {&p->length, 1},
                  {&p->u, s->nu},
                  {&p->room, s->rows},
                  {&p->place, BK_AT_INPUTS},
                  {&p->functions, s->functions},
                  {&p->stops, STOPS * p->width},
                  {&p->defect, p->width},
                  {&p->old_defect, p->width}};
    for (size_t i = 0; i < sizeof arrays / sizeof *arrays; i++)
        *arrays[i].array = BK_NEW(arena, bk_vec, p->steps * arrays[i].width);
    bk_vec *growth = BK_NEW(arena, bk_vec, piece->steps),
           *dense = BK_NEW(arena, bk_vec, s->nx * s->nx);
    if (arena->failed) return false;
    find_growth(piece, dense, growth);
    for (int k = piece->first_segment, node = 0; k < piece->first_segment + piece->segment_count;
         k++) {
        const bk_segment *segment = &p->trajectory->mesh.segments[k];
        if (!add_cells(p, k, node, growth)) return false;
        node += segment->degree + 1;
        p->errors[k] = (bk_segment_errors){.decay = p->errors[k].decay};
        for (int i = 0; i <= segment->degree; i++)
            p->errors[k].defect_cost -= (segment->to - segment->from) / 2 *
                                        bk_grid_weights(p->system->grids[k])[i] *
                                        bk_segment_row(segment, piece->at.width)[i];
    }
    return true;
}

/* A violation is worth the whole of the multipliers near it. */
static void price_violations(const propagation *p) {
    const bk_piece *piece = p->piece;
    for (int k = piece->first_segment; k < piece->first_segment + piece->segment_count; k++) {
        const bk_segment *segment = &p->trajectory->mesh.segments[k];
        double mass = 0, violation = p->errors[k].state_violation;
        for (int r = piece->stage->equalities; r < piece->stage->kept; r++)
            for (int i = 0; i <= segment->degree; i++)
                mass += bk_grid_weights(p->system->grids[k])[i] *
                        bk_segment_row(segment, piece->at.z + r)[i];
        p->errors[k].violation_cost = 0.5 * violation * mass * (segment->to - segment->from) / 2;
    }
}

static bool propagate_piece(propagation *p, double accuracy) {
    if (!set_up(p)) return false;
    gsl_odeiv2_system ode = {rates, NULL, (size_t)(p->steps * p->width * BK_LANES), p};
    gsl_odeiv2_driver *driver =
        gsl_odeiv2_driver_alloc_y_new(&ode, gsl_odeiv2_step_rkck, 1, accuracy, 1e-14);
    if (!driver) return false;
    gsl_odeiv2_driver_set_nmax(driver, MOST_TRIES);
    run_tracks(p, driver);
    price_violations(p);
    gsl_odeiv2_driver_free(driver);
    return true;
}

bk_status bk_verify_propagate(const bk_system *system, const bk_trajectory *trajectory,
                              double accuracy, bk_segment_errors *errors, bk_error *error) {
    bool fine = true;
    for (int k = 0; k < system->piece_count && fine; k++) {
        propagation p = {.system = system,
                         .trajectory = trajectory,
                         .piece = &system->pieces[k],
                         .errors = errors};
        if (p.piece->span >= 0) fine = propagate_piece(&p, accuracy);
        bk_arena_free(&p.arena);
    }
    return bk_agree(system->comm, fine ? BK_OK : BK_FAIL_MEMORY(error), error);
}
