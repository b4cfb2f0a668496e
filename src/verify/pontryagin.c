/* Pontryagin's conditions: the costate equation with stationarity and transversality; the course of
 * the Hamiltonian, dH/ds = H_s, which the solver never imposes; and the minimum of H over controls
 * far from the returned ones, which Newton's method cannot see. */
#include "base/agree.h"
#include "base/error.h"
#include "base/random.h"
#include "transcription/hamiltonian.h"
#include "transcription/operator.h"
#include "verify/controls.h"
#include "verify/errors.h"

enum { WINDOW = 32, PROBED_STEPS = 64, PROBES = 12 };

/* For each phase, weighted sums of: 1, the size of H's terms, H, H^2, and the squared deviation. */
enum { WEIGHT, SIZE, MEAN, SQUARE, DEVIATION, SUMS };

static double costate_error(bk_system *system, double *residual) {
    const bk_form form = system->form;
    system->form.indirect = true;
    bk_kkt_residual(system, false, residual);
    system->form = form;
    double sums[2] = {0, 0};
    for (int p = 0; p < system->piece_count; p++) {
        const bk_piece *piece = &system->pieces[p];
        for (int step = 0; step < piece->steps; step++) {
            const bk_vec w = bk_place_at(piece, step)[BK_AT_WEIGHT];
            for (int i = 0; i < piece->at.lambda; i++)
                sums[0] += bk_lane_sum(w * bk_vabs(bk_linear_at(piece, residual, step)[i]));
            for (int i = piece->at.lambda; i < piece->at.z; i++)
                sums[1] += bk_lane_sum(w * bk_vabs(bk_node_at(piece, system->point, step)[i]));
        }
    }
    for (int i = 0; system->rank == 0 && i < system->model->q_count; i++)
        sums[0] += fabs(bk_linear_border(system, residual)[i]);
    MPI_Allreduce(MPI_IN_PLACE, sums, 2, MPI_DOUBLE, MPI_SUM, system->comm);
    return sums[0] / fmax(sums[1], 1);
}

/* out holds H, H_s and the size of H's terms, for each step. */
BK_KERNEL static void trace_hamiltonian(const bk_system *system, const bk_piece *piece,
                                        bk_vec *place, bk_vec *out) {
    const bk_stage *s = piece->stage;
    const double nudge = 1e-4 / (double)bk_mesh_nodes(system->mesh);
    bk_view in[BK_IN_GROUPS];
    bk_piece_inputs(piece, system->point, 0, in);
    in[BK_IN_PLACE] = (bk_view){place, BK_AT_INPUTS};
    for (int side = -1; side <= 1; side += 2) {
        for (int step = 0; step < piece->steps; step++) {
            bk_copy(BK_AT_INPUTS, bk_place_at(piece, step), place + step * BK_AT_INPUTS);
            bk_vec *fraction = &place[step * BK_AT_INPUTS + BK_AT_FRACTION];
            *fraction = bk_vmin(bk_vmax(*fraction + side * nudge, bk_splat(0)), bk_splat(1));
        }
        bk_tape_run(s->values, piece->steps, in,
                    &(bk_view){piece->trial_functions, (size_t)s->functions});
        for (int step = 0; step < piece->steps; step++) {
            const bk_vec *node = bk_node_at(piece, system->point, step),
                         *f = bk_functions_at(piece, step);
            const bk_vec moved = bk_hamiltonian_at(
                piece, node, piece->trial_functions + (size_t)step * (size_t)s->functions, true);
            const bk_vec fraction = place[step * BK_AT_INPUTS + BK_AT_FRACTION];
            bk_vec *h = out + 3 * (size_t)step;
            h[1] = side < 0 ? moved : (moved - h[1]) / (fraction - h[0]);
            h[0] = side < 0 ? fraction : bk_hamiltonian_at(piece, node, f, true);
            h[2] = bk_vabs(f[s->functions - 1]);
            for (int i = 0; i < s->nx; i++) h[2] += bk_vabs(node[piece->at.lambda + i] * f[i]);
        }
    }
}

/* A switch between two nodes leaves a step in the integral of H_s. So that thousands of them do not
 * add up, H less that integral is compared with its mean over short windows. */
static void add_segment(const bk_system *system, int k, double *h, double *slope,
                        const double *size, double *sums) {
    const bk_segment *segment = &system->mesh.segments[k];
    const double half = (segment->to - segment->from) / 2, *w = bk_grid_weights(system->grids[k]);
    const int n = segment->degree + 1;
    bk_grid_apply(system->grids[k], BK_BIRKHOFF_A, 1, slope, 0);
    for (int first = 0, last = 0; first < n; first = last) {
        last = n - first < 3 * WINDOW / 2 ? n : first + WINDOW;
        double weight = 0, mean = 0;
        for (int i = first; i < last; i++) {
            sums[SIZE] += half * w[i] * size[i];
            sums[MEAN] += half * w[i] * h[i];
            sums[SQUARE] += half * w[i] * h[i] * h[i];
            h[i] -= half * slope[i];
            weight += w[i];
            mean += w[i] * h[i];
        }
        sums[WEIGHT] += half * weight;
        for (int i = first; i < last; i++)
            sums[DEVIATION] += half * w[i] * pow(h[i] - mean / weight, 2);
    }
}

static bool add_hamiltonian(const bk_system *system, const bk_piece *piece, double *sums) {
    bk_arena arena = {0};
    const size_t n = (size_t)piece->nodes;
    bk_vec *place = BK_NEW(&arena, bk_vec, (size_t)piece->steps * BK_AT_INPUTS);
    bk_vec *traced = BK_NEW(&arena, bk_vec, (size_t)piece->steps * 3);
    double *rows = BK_NEW(&arena, double, 3 * n);
    const bool fine = !arena.failed;
    if (fine) {
        trace_hamiltonian(system, piece, place, traced);
        for (size_t r = 0; r < 3; r++) bk_piece_read(piece, (bk_view){traced + r, 3}, rows + r * n);
        for (int k = piece->first_segment; k < piece->first_segment + piece->segment_count; k++) {
            add_segment(system, k, rows, rows + n, rows + 2 * n, sums);
            rows += system->mesh.segments[k].degree + 1;
        }
    }
    bk_arena_free(&arena);
    return fine;
}

/* Where time does not appear, H is also one constant over the whole phase. */
static double hamiltonian_error(const bk_model *model, const double *sums) {
    double worst = 0;
    for (int k = 0; k < model->phase_count; k++, sums += SUMS) {
        const bk_block *block = &model->blocks[k];
        bool timed = bk_depends(model->graph, block->cost, 1, &model->fraction, NULL);
        for (int i = 0; i < block->state_count + block->row_count; i++)
            timed |= bk_depends(model->graph,
                                i < block->state_count ? block->rates[i]
                                                       : block->rows[i - block->state_count].expr,
                                1, &model->fraction, NULL);
        const double spread =
            timed ? 0
                  : sums[SQUARE] - sums[MEAN] * sums[MEAN] / sums[WEIGHT] - 1e-14 * sums[SQUARE];
        const double error =
            sqrt(spread > sums[DEVIATION] ? spread : sums[DEVIATION]) / fmax(sums[SIZE], 1);
        if (isnan(error) || error > worst) worst = error;
    }
    return worst;
}

/* The mean by which some admissible control lowers H, over a spread of the piece's steps. */
static double find_gap(const bk_system *system, const bk_piece *piece,
                       const bk_projection *projection) {
    const bk_stage *s = piece->stage;
    const int stride = (piece->steps + PROBED_STEPS - 1) / PROBED_STEPS;
    uint64_t seed = 1;
    double gap = 0;
    for (int step = 0; step < piece->steps; step += stride) {
        const bk_vec *node = bk_node_at(piece, system->point, step);
        const bk_vec own = bk_hamiltonian_at(piece, node, bk_functions_at(piece, step), false);
        bk_vec *u = piece->work, *f = piece->trial_functions, least = own;
        bk_view in[BK_IN_GROUPS];
        bk_piece_inputs(piece, system->point, step, in);
        in[BK_IN_CONTROLS] = (bk_view){u, 0};
        for (int probe = 0; probe < PROBES; probe++) {
            for (int i = 0; i < s->nu; i++) {
                const bk_unknown *control = &s->block->controls[i];
                const double reach =
                    fmin((control->high - control->low) / control->unit, 4) / (1 + probe % 3 * 2);
                for (int l = 0; l < BK_LANES; l++)
                    u[i][l] = node[piece->at.u + i][l] + reach * bk_random(&seed);
            }
            bk_project_controls(projection, NULL, u);
            bk_tape_run(s->values, 1, in, &(bk_view){f, 0});
            least = bk_if_less(bk_splat(0), bk_admissible(s, f + s->nx),
                               bk_vmin(bk_hamiltonian_at(piece, node, f, false), least), least);
        }
        gap += stride * bk_lane_sum(bk_place_at(piece, step)[BK_AT_WEIGHT] * (own - least));
    }
    return gap;
}

bk_status bk_verify_pontryagin(bk_system *system, double *residual, bk_checks *checks,
                               bk_error *error) {
    bk_arena arena = {0};
    const int count = system->model->phase_count * SUMS;
    double *sums = BK_NEW(&arena, double, count + 1);
    for (int p = 0; p < system->piece_count && !arena.failed; p++) {
        const bk_piece *piece = &system->pieces[p];
        if (piece->span < 0) continue;
        const bk_projection projection = bk_projection_of(system->model, piece->stage, &arena);
        arena.failed |= !add_hamiltonian(system, piece, sums + piece->phase * SUMS);
        if (!arena.failed && piece->stage->nu) sums[count] += find_gap(system, piece, &projection);
    }
    const bk_status status =
        bk_agree(system->comm, arena.failed ? BK_FAIL_MEMORY(error) : BK_OK, error);
    if (status == BK_OK) {
        MPI_Allreduce(MPI_IN_PLACE, sums, count + 1, MPI_DOUBLE, MPI_SUM, system->comm);
        checks->hamiltonian_error = hamiltonian_error(system->model, sums);
        checks->minimum_principle_gap = sums[count];
        checks->costate_error = costate_error(system, residual);
    }
    bk_arena_free(&arena);
    return status;
}
