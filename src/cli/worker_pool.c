#include "worker_pool.h"

#include "ranks.h"

#include <stdlib.h>
#include <string.h>
#include <time.h>

/* A report's longest part is one message, of which a byte takes up to six as JSON. */
enum { REPORT_TAG = 1, ASSIGNMENT_TAG, REPORT_ROOM = 8 * sizeof(bk_error) };

static void nap(void) { nanosleep(&(struct timespec){.tv_nsec = 500000}, NULL); }

/* MPI_Wait would spin. This leaves the request for it to free. */
static void sleep_until_done(MPI_Request request) {
    for (int done = 0; !done;) {
        MPI_Request_get_status(request, &done, MPI_STATUS_IGNORE);
        if (!done) nap();
    }
}

bk_status pool_create(worker_pool *c, int team_size, work_queue *queue, bk_error *error) {
    *c = (worker_pool){.team_size = team_size};
    MPI_Comm_rank(MPI_COMM_WORLD, &c->rank);
    MPI_Comm_size(MPI_COMM_WORLD, &c->size);
    if (c->rank == 0) {
        c->queue = queue;
        c->held = calloc((size_t)c->size, sizeof *c->held);
    }
    const bk_status status =
        ranks_agree(c->queue && !c->held ? OUT_OF_MEMORY(error) : BK_OK, error);
    if (status == BK_OK) MPI_Comm_split(MPI_COMM_WORLD, c->rank / team_size, c->rank, &c->team);
    return status;
}

static void assign(worker_pool *c, int leader) {
    c->held[leader] = queue_assign(c->queue);
    if (leader == 0) return;
    c->busy_teams += c->held[leader].index != NO_CASE;
    MPI_Send(&c->held[leader], 2, MPI_INT, leader, ASSIGNMENT_TAG, MPI_COMM_WORLD);
}

/* Open MPI may need one probe to take a message from the network, and another to find it. */
static bool find_report(MPI_Status *found) {
    int waiting = 0;
    for (int round = 0; round < 3 && !waiting; round++)
        MPI_Iprobe(MPI_ANY_SOURCE, REPORT_TAG, MPI_COMM_WORLD, &waiting, found);
    return waiting;
}

void pool_serve(worker_pool *c) {
    if (!c->queue) return;
    for (MPI_Status found; c->busy_teams && find_report(&found); c->busy_teams--) {
        char text[REPORT_ROOM];
        MPI_Recv(text, REPORT_ROOM, MPI_CHAR, found.MPI_SOURCE, REPORT_TAG, MPI_COMM_WORLD,
                 MPI_STATUS_IGNORE);
        queue_record(c->queue, c->held[found.MPI_SOURCE].index, json_loads(text, 0, NULL));
        assign(c, found.MPI_SOURCE);
    }
    queue_save(c->queue, false);
}

static assignment take_from_ledger(worker_pool *c, json_t *report) {
    if (c->has_begun) {
        queue_record(c->queue, c->held[0].index, json_incref(report));
        pool_serve(c);
    }
    for (int leader = 0; leader < (c->has_begun ? 1 : c->size); leader += c->team_size)
        assign(c, leader);
    return c->held[0];
}

static assignment ask_rank_0(const worker_pool *c, const json_t *report) {
    assignment task = {NO_CASE, NO_CASE};
    MPI_Request request = MPI_REQUEST_NULL;
    if (c->has_begun) {
        char text[REPORT_ROOM] = "";
        json_dumpb(report, text, REPORT_ROOM - 1, JSON_COMPACT);
        MPI_Isend(text, (int)strlen(text) + 1, MPI_CHAR, 0, REPORT_TAG, MPI_COMM_WORLD, &request);
        sleep_until_done(request);
        MPI_Wait(&request, MPI_STATUS_IGNORE);
    }
    MPI_Irecv(&task, 2, MPI_INT, 0, ASSIGNMENT_TAG, MPI_COMM_WORLD, &request);
    sleep_until_done(request);
    MPI_Wait(&request, MPI_STATUS_IGNORE);
    return task;
}

assignment pool_next(worker_pool *c, json_t *report) {
    assignment task = {NO_CASE, NO_CASE};
    if (c->rank % c->team_size == 0)
        task = c->queue ? take_from_ledger(c, report) : ask_rank_0(c, report);
    json_decref(report);
    c->has_begun = true;
    MPI_Request request = MPI_REQUEST_NULL;
    MPI_Ibcast(&task, 2, MPI_INT, 0, c->team, &request);
    sleep_until_done(request);
    MPI_Wait(&request, MPI_STATUS_IGNORE);
    return task;
}

void pool_destroy(worker_pool *c) {
    for (pool_serve(c); c->busy_teams; pool_serve(c)) nap();
    MPI_Request request = MPI_REQUEST_NULL;
    int over = 1;
    MPI_Ibcast(&over, 1, MPI_INT, 0, MPI_COMM_WORLD, &request);
    sleep_until_done(request);
    MPI_Wait(&request, MPI_STATUS_IGNORE);
    MPI_Comm_free(&c->team);
    free(c->held);
}
