/* Each hot kernel of a Newton step beside the machine's limit for it: FFTW's bare transforms, or a
 * copy that moves as many bytes as the kernel must read and write.
 * Usage: kernels FILE [NODES...], for a problem with one phase. Prints a Markdown table. */
#include "timing.h"

#include "adapt/sizes.h"
#include "base/error.h"
#include "base/parameters.h"
#include "driver/start.h"
#include "linear/riccati.h"
#include "nlp/moves.h"
#include "transcription/instance.h"
#include "transcription/integrate.h"
#include "transcription/operator.h"
#include "transcription/remesh.h"

#include <birkhoff/problem.h>
#include <fftw3.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { PRODUCT, TAPE, OPERATOR, FACTOR, SWEEPS, KERNELS };
enum { MEASURED, LIMIT, TASKS };
enum { NODES_A_ROUND = 1 << 15 };

typedef struct {
    bk_system *system;
    bk_riccati riccati;
    double *in, *out;
    int kernel;
    size_t copied; /* bytes; the copy reads and writes as many */
    char *from, *to;
    fftw_plan fft;
} bench;

/* Doubles that a kernel cannot avoid reading or writing at a node, each counted once a pass. */
static double traffic(const bench *b, int kernel) {
    const bk_piece *piece = b->system->pieces;
    const bk_stage *s = piece->stage;
    const bk_riccati *r = &b->riccati;
    const int hessian = s->all.hessian_count, derivatives = bk_jacobian_count(s) + hessian;
    const double factors = r->at.width * (r->kind.compact ? 0.5 : 1) +
                           (double)(bk_riccati_gains(r, 1) - bk_riccati_gains(r, 0));
    switch (kernel) {
    case TAPE: return 2 * s->nx + s->nu + s->rows + s->functions + derivatives;
    case OPERATOR: return 2 * piece->at.linear + derivatives;
    case FACTOR: return derivatives + factors;
    case SWEEPS: return 2 * (factors + hessian + 2 * r->nx + r->nc) + 3 * piece->at.linear;
    default: return 0;
    }
}

/* Two rows share two complex transforms; see src/grid/paired.c. */
static void transform(const bench *b, int products) {
    const int pairs = (b->system->pieces->stage->nx + 1) / 2;
    for (int i = 0; i < 2 * products * pairs * b->system->mesh.count; i++) fftw_execute(b->fft);
}

static void run(void *context, int task) {
    bench *b = context;
    bk_system *system = b->system;
    if (task == LIMIT) {
        memcpy(b->to, b->from, b->copied);
        transform(b, b->kernel == PRODUCT ? 1 : b->kernel == OPERATOR ? 2 : 0);
        return;
    }
    switch (b->kernel) {
    case PRODUCT: bk_point_integrate(system, system->point); break;
    case TAPE: bk_system_linearize(system); break;
    case OPERATOR: bk_kkt_multiply(system, b->in, b->out); break;
    case FACTOR: bk_riccati_factor(&b->riccati, system); break;
    default:
        bk_riccati_backward(&b->riccati, system, b->in);
        bk_riccati_forward(&b->riccati, system, b->in, b->out);
    }
}

static void report(bench *b, long nodes) {
    static const char *const names[KERNELS][TASKS] = {
        {"B times every state", "transforms"},
        {"expression tape", "copy"},
        {"operator", "copy and transforms"},
        {"Riccati factor", "copy"},
        {"Riccati sweeps", "copy"},
    };
    const double n = (double)nodes;
    for (b->kernel = 0; b->kernel < KERNELS; b->kernel++) {
        const double bytes = sizeof(double) * traffic(b, b->kernel);
        double best[TASKS];
        b->copied = (size_t)(bytes * n / 2);
        if (b->kernel == OPERATOR) bk_kkt_condense(b->system);
        time_in_turns(run, b, TASKS, (int)(1 + NODES_A_ROUND / nodes), best);
        printf("| %ld | %s | %.0f | %s | %.0f | %.0f | %.1f |\n", nodes, names[b->kernel][MEASURED],
               best[MEASURED] / n, names[b->kernel][LIMIT], bytes, best[LIMIT] / n,
               best[MEASURED] / best[LIMIT]);
    }
}

/* The system as the first Newton step from the file's guess finds it. */
static bk_status open_system(bk_instance *instance, double nodes, bk_system **out) {
    const bk_mesh mesh = bk_mesh_uniform(bk_mesher_of(instance), 1, &nodes, 0);
    bk_trajectory *guess = NULL;
    BK_TRY(bk_instance_agree(instance, false));
    BK_TRY(bk_trajectory_create(instance->program, mesh, instance->comm, &guess, instance->error));
    bk_status status = bk_remesh_guess(instance->model, instance->program, guess, instance->grids,
                                       instance->comm, instance->error);
    if (status == BK_OK)
        status = bk_system_create(instance->model, instance->program, mesh, instance->grids,
                                  instance->comm, out, instance->error);
    if (status == BK_OK) {
        bk_system *system = *out;
        bk_trajectory_load(guess, system);
        system->barrier = 0.1;
        bk_point_integrate(system, system->point);
        bk_system_linearize(system);
        bk_move_costates_to_slope(system);
        bk_move_slacks_cold(system);
    }
    bk_trajectory_destroy(&guess);
    return status;
}

static bk_status measure(bk_instance *instance, bk_system *system) {
    const long nodes = bk_mesh_nodes(system->mesh);
    const int degree = system->mesh.segments->degree;
    bk_arena *arena = &system->arena;
    bench b = {.system = system};
    const bk_riccati_kind kind = {.compact = nodes >= BK_LARGE_MESH};
    bk_riccati_init(&b.riccati, system->pieces, kind, arena);
    double most = 0;
    for (int kernel = 0; kernel < KERNELS; kernel++) most = fmax(most, traffic(&b, kernel));
    const size_t room = (size_t)(sizeof(double) * most * (double)nodes / 2);
    b.from = BK_NEW(arena, char, room);
    b.to = BK_NEW(arena, char, room);
    b.in = BK_NEW(arena, double, bk_linear_count(system));
    b.out = BK_NEW(arena, double, bk_linear_count(system));
    fftw_complex *values = BK_NEW(arena, fftw_complex, 2 * degree);
    if (arena->failed) return BK_FAIL_MEMORY(instance->error);
    memset(b.from, 1, room); /* untouched pages would all be one page of zeros */
    for (size_t i = 0; i < bk_linear_count(system); i++) b.in[i] = sin((double)i);
    b.fft = fftw_plan_dft_1d(degree, values, values + degree, FFTW_FORWARD, FFTW_ESTIMATE);
    report(&b, nodes);
    fftw_destroy_plan(b.fft);
    return BK_OK;
}

static bk_status measure_all(bk_instance *instance, int count, const char *const *sizes) {
    if (instance->problem->phase_count != 1)
        return BK_FAIL(instance->error, BK_ERR_INPUT, "the problem must have one phase");
    BK_TRY(bk_instance_open(instance, (bk_formulation){.horizon = 1}));
    BK_TRY(bk_instance_agree(instance,
                             !bk_start_choose(instance->model, instance->probes, (bk_start){0})));
    BK_TRY(bk_instance_compile(instance));
    puts("| Nodes | Kernel | ns a node | Limit | Bytes a node | Its ns a node | Ratio |\n"
         "| --- | --- | --- | --- | --- | --- | --- |");
    for (int i = 0; i < count; i++) {
        const double nodes = strtod(sizes[i], NULL);
        if (!(nodes >= 8 && nodes <= 1 << 21))
            return BK_FAIL(instance->error, BK_ERR_INPUT, "'%s' is not from 8 to 2^21 nodes",
                           sizes[i]);
        bk_system *system = NULL;
        bk_status status = open_system(instance, nodes, &system);
        if (status == BK_OK) status = measure(instance, system);
        bk_system_destroy(&system);
        BK_TRY(status);
    }
    return BK_OK;
}

int main(int argc, char **argv) {
    static const char *const usual[] = {"256", "65536"};
    if (argc < 2) return fputs("Usage: kernels FILE [NODES...]\n", stderr), 2;
    bk_error error = {"out of memory"};
    bk_problem *problem = NULL;
    const bk_options options = bk_options_default();
    bk_status status = bk_initialize(0, NULL, &error);
    if (status == BK_OK) status = bk_problem_load(argv[1], 0, NULL, &problem, &error);
    if (status == BK_OK) {
        bk_instance instance = {
            .problem = problem, .options = &options, .comm = MPI_COMM_SELF, .error = &error};
        status = argc > 2 ? measure_all(&instance, argc - 2, (const char *const *)argv + 2)
                          : measure_all(&instance, 2, usual);
        bk_instance_close(&instance);
    }
    if (status != BK_OK) fprintf(stderr, "%s\n", error.message);
    bk_problem_destroy(&problem);
    bk_finalize();
    return status != BK_OK;
}
