#include "driver/arcs/join.h"

#include "model/model.h"

#include <math.h>
#include <string.h>

static int find_multiplier(const bk_result_phase *phase, const char *name) {
    int i = 0;
    while (i < phase->multiplier_count && strcmp(phase->multiplier_names[i], name) != 0) i++;
    return i;
}

/* A constraint that is decided on one arc has a multiplier only on the others. */
static void gather_lists(const bk_result_phase *arcs, int count, bk_arena *arena,
                         bk_result_phase *whole) {
    int multipliers = 0, switches = 0;
    for (int a = 0; a < count; a++)
        multipliers += arcs[a].multiplier_count, switches += arcs[a].switch_count;
    whole->multiplier_names = BK_NEW(arena, const char *, multipliers);
    whole->switches = BK_NEW(arena, bk_switch, switches);
    whole->multiplier_count = whole->switch_count = 0;
    for (const bk_result_phase *arc = arcs; arc < arcs + count && !arena->failed; arc++) {
        for (int i = 0; i < arc->multiplier_count; i++)
            if (find_multiplier(whole, arc->multiplier_names[i]) == whole->multiplier_count)
                whole->multiplier_names[whole->multiplier_count++] = arc->multiplier_names[i];
        for (int i = 0; i < arc->switch_count; i++)
            if (strncmp(arc->switches[i].constraint, BK_IMPLIED, strlen(BK_IMPLIED)) != 0)
                whole->switches[whole->switch_count++] = arc->switches[i];
    }
}

static double *joined_values(const bk_result_phase *arc, const bk_result_phase *whole,
                             const bk_result_segment *segment, bk_arena *arena) {
    const size_t n = (size_t)segment->degree + 1;
    double *values = segment->values ? BK_NEW(arena, double, n *(size_t)bk_row_count(whole)) : NULL;
    for (int r = 0; values && r < bk_row_count(arc); r++) {
        int row = r;
        if (r >= bk_row_multipliers(arc))
            row = bk_row_multipliers(whole) +
                  find_multiplier(whole, arc->multiplier_names[r - bk_row_multipliers(arc)]);
        else if (r >= bk_row_costates(arc))
            row -= arc->control_count - whole->control_count;
        else if (r >= bk_row_costates(whole))
            continue;
        memcpy(values + n * (size_t)row, segment->values + n * (size_t)r, n * sizeof *values);
    }
    return values;
}

/* A failed iterate may have arcs of any length. */
static double length_of(const bk_result_phase *arc) {
    return isfinite(arc->duration) ? fmax(arc->duration, 1e-300) : 1;
}

static bk_result_phase join_phase(bk_result *result, const bk_result_phase *arcs, int count, int k,
                                  int controls) {
    bk_result_phase whole = arcs[0];
    whole.control_count = controls;
    whole.final = arcs[count - 1].final;
    gather_lists(arcs, count, &result->arena, &whole);
    double total = 0, before = 0;
    for (int a = 0; a < count; a++) total += length_of(&arcs[a]);
    for (const bk_result_phase *arc = arcs; arc < arcs + count && !result->arena.failed; arc++) {
        if (arc > arcs) whole.duration += arc->duration, whole.segment_count += arc->segment_count;
        for (bk_result_segment *s = result->segments + arc->first_segment;
             s < result->segments + arc->first_segment + arc->segment_count; s++) {
            s->phase = k;
            s->from = (before + s->from * length_of(arc)) / total;
            s->to = (before + s->to * length_of(arc)) / total;
            s->values = joined_values(arc, &whole, s, &result->arena);
        }
        before += length_of(arc);
    }
    return whole;
}

void bk_join_arcs(const bk_itinerary *itinerary, bk_result *result) {
    const bk_problem *problem = itinerary->problem;
    const bk_result_phase *arcs = result->phases;
    for (int k = 0; k < problem->phase_count; arcs += itinerary->courses[k++].cut_count + 1)
        result->phases[k] = join_phase(result, arcs, itinerary->courses[k].cut_count + 1, k,
                                       problem->phases[k].control_count);
    result->phase_count = problem->phase_count;
    result->checkpoint.count = 0;
    bk_named_values *effects = &result->end_effects;
    int kept = 0;
    for (int i = 0; i < effects->count; i++)
        if (strncmp(effects->items[i].name, BK_IMPLIED, strlen(BK_IMPLIED)) != 0)
            effects->items[kept++] = effects->items[i];
    effects->count = kept;
}
