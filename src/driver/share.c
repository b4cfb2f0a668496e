/* One walk over a result packs it or unpacks it. Ranks run one build, so a struct goes as its
 * bytes, and then each thing that it points to. */
#include "driver/share.h"

#include "base/agree.h"
#include "base/error.h"

#include <stdlib.h>
#include <string.h>

typedef struct {
    char *bytes; /* NULL while the size is being found */
    long size;
    bool unpacks; /* the bytes then stay, as the home of all that the result points to */
} parcel;

static void *carry(parcel *p, const void *items, int count, size_t size) {
    enum { ALIGNMENT = 8 };
    char *place = p->bytes ? p->bytes + p->size : NULL;
    if (!items) return NULL;
    p->size += (long)(((size_t)count * size + ALIGNMENT - 1) / ALIGNMENT * ALIGNMENT);
    if (place && !p->unpacks) memcpy(place, items, (size_t)count * size);
    return p->unpacks ? place : (void *)items;
}

static void carry_text(parcel *p, const char **text) {
    if (*text) *text = carry(p, *text, 1, strlen(p->unpacks ? p->bytes + p->size : *text) + 1);
}

#define CARRY(p, items, count) ((items) = carry(p, items, count, sizeof *(items)))

static void carry_texts(parcel *p, const char ***texts, int count) {
    CARRY(p, *texts, count);
    for (int i = 0; i < count; i++) carry_text(p, &(*texts)[i]);
}

static void carry_phase(parcel *p, bk_result_phase *phase) {
    carry_text(p, &phase->name);
    carry_text(p, &phase->time_name);
    carry_texts(p, &phase->state_names, phase->state_count);
    carry_texts(p, &phase->control_names, phase->control_count);
    carry_texts(p, &phase->multiplier_names, phase->multiplier_count);
    CARRY(p, phase->initial, phase->state_count);
    CARRY(p, phase->final, phase->state_count);
    CARRY(p, phase->control_low, phase->control_count);
    CARRY(p, phase->control_high, phase->control_count);
    CARRY(p, phase->control_period, phase->control_count);
    CARRY(p, phase->switches, phase->switch_count);
    for (int i = 0; i < phase->switch_count; i++) carry_text(p, &phase->switches[i].constraint);
}

static void carry_contents(parcel *p, bk_result *r) {
    const char **texts[] = {&r->message, &r->name,   &r->grid,       &r->form,
                            &r->file,    &r->source, &r->fingerprint};
    bk_named_values *lists[] = {&r->checkpoint,       &r->parameters,  &r->multipliers,
                                &r->constant_effects, &r->end_effects, &r->transfer};
    for (size_t i = 0; i < sizeof texts / sizeof *texts; i++) carry_text(p, texts[i]);
    for (size_t i = 0; i < sizeof lists / sizeof(bk_named_values *); i++) {
        CARRY(p, lists[i]->items, lists[i]->count);
        for (int j = 0; j < lists[i]->count; j++) carry_text(p, &lists[i]->items[j].name);
    }
    carry_texts(p, &r->settings, r->setting_count);
    CARRY(p, r->tables, r->table_count);
    for (int i = 0; i < r->table_count; i++)
        carry_text(p, &r->tables[i].path), carry_text(p, &r->tables[i].text);
    CARRY(p, r->phases, r->phase_count);
    for (int k = 0; k < r->phase_count; k++) carry_phase(p, &r->phases[k]);
    CARRY(p, r->segments, r->segment_count);
    CARRY(p, r->steps, r->step_count);
    CARRY(p, r->runners, r->runner_count);
    CARRY(p, r->optima, r->optimum_count);
}

bk_status bk_result_share(bk_result **result, int owner, MPI_Comm comm, bk_error *error) {
    int rank = 0;
    MPI_Comm_rank(comm, &rank);
    parcel p = {.unpacks = rank != owner};
    if (p.unpacks)
        *result = calloc(1, sizeof **result);
    else
        carry_contents(&p, *result);
    MPI_Bcast(&p.size, 1, MPI_LONG, owner, comm);
    const int size = (int)p.size;
    bk_result *r = *result;
    p = (parcel){r ? BK_NEW(&r->arena, char, size) : NULL, 0, p.unpacks};
    BK_TRY(bk_agree(comm, r && p.bytes ? BK_OK : BK_FAIL_MEMORY(error), error));
    const bk_arena arena = r->arena;
    if (!p.unpacks) carry_contents(&p, r);
    MPI_Bcast(r, sizeof *r, MPI_BYTE, owner, comm);
    MPI_Bcast(p.bytes, size, MPI_BYTE, owner, comm);
    r->arena = arena, r->comm = comm;
    if (p.unpacks) carry_contents(&p, r);
    for (bk_result_segment *s = r->segments; s < r->segments + r->segment_count; s++) {
        s->rank = owner;
        if (p.unpacks) s->values = NULL;
    }
    return BK_OK;
}
