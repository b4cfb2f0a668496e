/* The matrix shell and the preconditioner, at random points far from any solution. */
#include "driver/start.h"
#include "linear/preconditioner.h"
#include "opened.h"
#include "transcription/integrate.h"

static const char *const problems[] = {
    /* Equalities only. */
    "parameters: {p: {guess: 1}}\n"
    "time: {initial: 0, final: 1}\n"
    "states:\n"
    "  x: {rate: v*cos(u) + p*t, initial: 1}\n"
    "  v: {rate: sin(x*p) + u*w, final: 1}\n"
    "controls: {u: {}, w: {}}\n"
    "path: [w + sin(u*x)/4 == 1]\n"
    "constraints: [final(x)*initial(v) == p]\n"
    "minimize: integral(u^2 + w^2 + x^2*v) + final(x^2)*p\n",
    /* Every kind of inequality, an integral constraint and a free time. */
    "parameters: {p: {bounds: [0.5, 2]}}\n"
    "time: {initial: 0, final: [1, 2]}\n"
    "states:\n"
    "  x: {rate: v + a*sin(t), initial: 0, bounds: [-2, 2]}\n"
    "  v: {rate: b*p - sin(x)*s, initial: 1, final: [0, 1]}\n"
    "controls: {a: {}, b: {}, s: {bounds: [0, 2]}}\n"
    "path: ['norm(a, b) <= s', x*v <= p, a + x^2 <= 3, a*b <= 1]\n"
    "constraints: [integral(a*x) <= 1, 'final(norm(x, v)) <= 3']\n"
    "minimize: integral(s + a^2 + abs(v)) + final(t*x)\n",
    /* Phases with different states, a jump and a branch. */
    "parameters: {p: {guess: 1}}\n"
    "time: {initial: 0, duration: [1, 2]}\n"
    "states: {x: {rate: u*p - sin(x), initial: 1}}\n"
    "controls: {u: {bounds: [-1, 1]}}\n"
    "phases:\n"
    "  - {name: trunk, states: {y: {rate: x*y + u, initial: 1, bounds: [0, 3]}}}\n"
    "  - {name: left, states: {x: {initial: free, final: 0}}}\n"
    "  - {name: right, follows: trunk, time: {duration: 1}, path: [x*u <= 1]}\n"
    "constraints: [left.initial(x) == trunk.final(x*y)]\n"
    "minimize: integral(u^2 + x^2) + left.final(t)*final(x) + p^2\n",
    /* Limits on the controls alone, which lets the factors be compact. */
    "time: {initial: 0, final: [1, 2]}\n"
    "states: {x: {rate: v + a, initial: 0, final: 1}, v: {rate: b - sin(x)*s, initial: 1}}\n"
    "controls: {a: {}, b: {}, s: {bounds: [0, 2]}}\n"
    "path: ['norm(a, b) <= s']\n"
    "minimize: integral(s + x^2) + final(t*v)\n",
};
enum { ANCHORINGS = 4 };

static opened o;
static uint64_t seed;

/* Segments of unlike lengths, and either of unlike degrees or all of degree one. */
static bk_mesh uneven_mesh(bool linear) {
    static const int degrees[] = {8, 12, 16, 6};
    const int each = linear ? 19 : COUNT(degrees), count = each * o.problem->phase_count;
    const bk_mesh mesh = {count, BK_NEW(&o.in->arena, bk_segment, count)};
    for (int k = 0; k < count; k++) {
        const int i = k % each;
        mesh.segments[k] = (bk_segment){.phase = k / each,
                                        .degree = linear ? 1 : degrees[i],
                                        .from = pow(i / (double)each, 1.3),
                                        .to = pow((i + 1.0) / each, 1.3)};
    }
    bk_mesh_spread(mesh, o.in->ranks);
    return mesh;
}

/* The problems are of size one as they stand. */
static void keep_users_units(bk_model *model) {
    model->objective_unit = 1;
    for (bk_block *block = model->blocks; block <= bk_model_ends(model); block++) {
        for (int r = 0; r < block->row_count; r++) block->rows[r].unit = 1;
        for (int v = 0; v < bk_block_width(block); v++) {
            bk_block_variable(model, block, v)->offset = 0;
            bk_block_variable(model, block, v)->unit = 1;
        }
    }
}

/* Slacks and multipliers lie inside their cones, and off the central path. */
static void draw_node(const bk_piece *piece, int node, bool active) {
    const bk_stage *s = piece->stage;
    double *values =
        bk_lane_of(piece, bk_node_at(piece, o.system->point, 0), piece->at.width, node);
    for (int i = 0; i < piece->at.width; i++) values[i * BK_LANES] = 0.2 * random_uniform(&seed);
    for (int r = s->equalities; r < s->rows; r += s->block->rows[r].size) {
        values[(piece->at.s + r) * BK_LANES] += 1;
        values[(piece->at.z + r) * BK_LANES] += active ? 1.5 : 1;
    }
    for (int r = 0; r < s->equalities; r++) values[(piece->at.s + r) * BK_LANES] = 0;
}

/* With `active`, every multiplier of an inequality is above its slack. */
static void open_system(int index, bk_form form, bool active) {
    open_problem(&o, (request){.text = problems[index / ANCHORINGS % COUNT(problems)]});
    ck_assert(bk_start_choose(o.in->model, o.in->probes, (bk_start){0}));
    keep_users_units(o.in->model);
    ASSERT_OK(bk_instance_compile(o.in), o.error);
    /* The operator has the cell rule in its first anchoring only. At degree one, B is that rule. */
    const bool linear = form.cell_rule && index % ANCHORINGS;
    if (linear) form.cell_rule = false;
    create_system(&o, uneven_mesh(linear));
    bk_system *system = o.system;
    form.state_from_end = index & 1;
    form.costate_from_start = index & 2;
    system->form = form;
    system->barrier = 0.1;
    seed = (uint64_t)index;
    for (int i = 0; i < system->border_count; i++)
        system->point.border[i] = 1 + 0.2 * random_uniform(&seed);
    seed += 1000 * (uint64_t)system->rank;
    for (const bk_piece *p = system->pieces; p < system->pieces + system->piece_count; p++) {
        for (int node = 0; node < p->nodes; node++) draw_node(p, node, active);
        bk_piece_fill_spare(p, bk_node_at(p, system->point, 0), p->at.width);
    }
    bk_point_integrate(system, system->point);
    bk_system_linearize(system);
    bk_kkt_condense(system);
}

/* Zero on spare places. */
static double *random_vector(void) {
    const bk_system *system = o.system;
    double *vector = new_vector(&o);
    for (const bk_piece *p = system->pieces; p < system->pieces + system->piece_count; p++)
        for (int node = 0; node < p->nodes; node++)
            for (int i = 0; i < p->at.linear; i++)
                *bk_lane_of(p, bk_linear_at(p, vector, 0) + i, p->at.linear, node) =
                    random_uniform(&seed);
    for (size_t i = system->linear_size * BK_LANES; i < bk_linear_count(system); i++)
        vector[i] = random_uniform(&seed);
    return vector;
}

static double *residual_along_step(double length) {
    bk_system *system = o.system;
    bk_point_copy(system, system->point, system->saved);
    for (size_t i = 0; i < system->point_size; i++)
        system->point.nodes[i] += length * system->step.nodes[i];
    for (int i = 0; i < system->border_count; i++)
        system->point.border[i] += length * system->step.border[i];
    bk_point_integrate(system, system->point);
    bk_system_linearize(system);
    double *residual = new_vector(&o);
    bk_kkt_residual(system, false, residual);
    bk_point_copy(system, system->saved, system->point);
    return residual;
}

/* R + R' step for the residual R with nothing eliminated, by central differences. */
static double *linearised_residual(void) {
    double longest = 1;
    for (size_t i = 0; i < o.system->point_size * BK_LANES; i++)
        longest = fmax(longest, fabs(((double *)o.system->step.nodes)[i]));
    MPI_Allreduce(MPI_IN_PLACE, &longest, 1, MPI_DOUBLE, MPI_MAX, MPI_COMM_WORLD);
    const double h = 1e-5 / longest;
    const double *ahead = residual_along_step(h), *behind = residual_along_step(-h);
    double *sum = residual_along_step(0);
    for (size_t i = 0; i < bk_linear_count(o.system); i++)
        sum[i] += (ahead[i] - behind[i]) / (2 * h);
    return sum;
}

static void assert_same(const double *a, const double *b, double tolerance) {
    for (size_t i = 0; i < bk_linear_count(o.system); i++)
        ck_assert_msg(fabs(a[i] - b[i]) <= tolerance * (1 + fabs(b[i])),
                      "entry %zu of %zu is %.12g, not %.12g", i, bk_linear_count(o.system), a[i],
                      b[i]);
}

static double *precondition(bk_riccati_kind kind, const double *rhs) {
    bk_preconditioner *preconditioner = NULL;
    bool convex = false, regular = false;
    ASSERT_OK(bk_preconditioner_create(o.system, kind, &preconditioner, &o.error), o.error);
    ASSERT_OK(bk_preconditioner_factor(preconditioner, &convex, &regular, &o.error), o.error);
    ck_assert(regular);
    double *solution = new_vector(&o);
    bk_preconditioner_apply(preconditioner, rhs, solution);
    bk_preconditioner_destroy(&preconditioner);
    return solution;
}

/* Any d expands to a step in all unknowns, slacks and eliminated multipliers included. Along it,
 * R + R' step = (eliminated residual) - K d. That needs the multipliers of kept rows to stay as d
 * has them, as they do where they are the larger of their pair. */
START_TEST(the_shell_is_the_derivative_of_the_residual) {
    const int rule = _i / (ANCHORINGS * COUNT(problems));
    open_system(_i, (bk_form){.indirect = rule == 1, .cell_rule = rule == 2}, true);
    const double *d = random_vector();
    double *product = new_vector(&o), *predicted = new_vector(&o);
    bk_kkt_multiply(o.system, d, product);
    bk_kkt_residual(o.system, true, predicted);
    for (size_t i = 0; i < bk_linear_count(o.system); i++) predicted[i] -= product[i];
    bk_kkt_expand(o.system, d);
    assert_same(linearised_residual(), predicted, 1e-6);
    close_problem(&o);
}
END_TEST

START_TEST(the_preconditioner_inverts_the_cell_rule) {
    const bool eased = _i >= ANCHORINGS * COUNT(problems);
    open_system(_i, (bk_form){.cell_rule = true}, false);
    if (eased) {
        o.system->inertia_shift = 0.3;
        o.system->elasticity = 0.05;
        bk_system_linearize(o.system);
        bk_kkt_condense(o.system);
    }
    const double *d = random_vector();
    double *product = new_vector(&o);
    bk_kkt_multiply(o.system, d, product);
    /* An equality on the path enters with a weight of 1e10, which costs that many digits. */
    assert_same(precondition((bk_riccati_kind){.elastic = eased}, product), d,
                o.in->program->stages[0].equalities ? 1e-4 : 1e-8);
    if (o.in->program->stages[0].kept == 0)
        assert_same(precondition((bk_riccati_kind){.elastic = eased, .compact = true}, product), d,
                    1e-4);
    close_problem(&o);
}
END_TEST

/* s z + z ds + s dz = mu */
static void assert_step_is_central(const bk_piece *piece) {
    for (int step = 0; step < piece->steps; step++) {
        const bk_vec *at = bk_node_at(piece, o.system->point, step);
        const bk_vec *change = bk_node_at(piece, o.system->step, step);
        for (int r = piece->stage->equalities; r < piece->stage->scalars; r++) {
            const int s = piece->at.s + r, z = piece->at.z + r;
            const bk_vec product = at[s] * at[z] + at[z] * change[s] + at[s] * change[z];
            ck_assert_double_eq_tol(product[0], o.system->barrier, 1e-9);
        }
    }
}

START_TEST(the_expanded_solution_is_newtons_step_in_all_unknowns) {
    open_system(_i, (bk_form){.cell_rule = true}, false);
    double *residual = new_vector(&o);
    bk_kkt_residual(o.system, true, residual);
    bk_kkt_expand(o.system, precondition((bk_riccati_kind){0}, residual));
    for (int p = 0; p < o.system->piece_count; p++) assert_step_is_central(&o.system->pieces[p]);
    assert_same(linearised_residual(), new_vector(&o), 1e-4);
    close_problem(&o);
}
END_TEST

void add_tests(TCase *tests) {
    const int cases = ANCHORINGS * COUNT(problems);
    tcase_add_loop_test(tests, the_shell_is_the_derivative_of_the_residual, 0, 3 * cases);
    tcase_add_loop_test(tests, the_preconditioner_inverts_the_cell_rule, 0, 2 * cases);
    tcase_add_loop_test(tests, the_expanded_solution_is_newtons_step_in_all_unknowns, 0, cases);
}
