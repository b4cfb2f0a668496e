#include "model/options.h"

#include "base/error.h"

#include <birkhoff/grid.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { MOST_NODES = 1 << 30, MOST_SEGMENTS = 1 << 20, MOST_STARTS = 1 << 20 };

bk_status bk_options_create(bk_options **out) {
    *out = malloc(sizeof **out);
    if (!*out) return BK_ERR_MEMORY;
    **out = bk_options_default();
    return BK_OK;
}

void bk_options_destroy(bk_options **options) {
    free(*options);
    *options = NULL;
}

bk_status bk_options_set_nodes(bk_options *options, long nodes, bk_error *error) {
    if (nodes < 0 || nodes > MOST_NODES)
        return BK_FAIL(error, BK_ERR_INPUT, "the number of nodes must be at most %d", MOST_NODES);
    options->nodes = nodes;
    return BK_OK;
}

bk_status bk_options_set_segments(bk_options *options, int segments, bk_error *error) {
    if (segments < 0 || segments > MOST_SEGMENTS)
        return BK_FAIL(error, BK_ERR_INPUT, "the number of segments must be at most %d",
                       MOST_SEGMENTS);
    options->segments = segments;
    return BK_OK;
}

bk_status bk_options_set_starts(bk_options *options, int starts, bk_error *error) {
    if (starts < 1 || starts > MOST_STARTS)
        return BK_FAIL(error, BK_ERR_INPUT, "the number of starts must be from 1 to %d",
                       MOST_STARTS);
    options->starts = starts;
    return BK_OK;
}

bk_status bk_options_set_tolerance(bk_options *options, double tolerance, bk_error *error) {
    if (!(tolerance > 0 && tolerance < 1))
        return BK_FAIL(error, BK_ERR_INPUT, "the tolerance must lie between 0 and 1, not %g",
                       tolerance);
    options->tolerance = tolerance;
    return BK_OK;
}

bk_status bk_options_set_grid(bk_options *options, const char *name, bk_error *error) {
    if (strlen(name) >= sizeof options->grid)
        return BK_FAIL(error, BK_ERR_INPUT, "the grid's name '%s' is too long", name);
    bk_grid *trial = NULL;
    BK_TRY(bk_grid_create(name, 16, &trial, error));
    bk_grid_destroy(&trial);
    snprintf(options->grid, sizeof options->grid, "%s", name);
    return BK_OK;
}

/* Reads "a", "b", "a*" or "b*", and gives what follows it or NULL. */
static const char *read_letter(const char *text, bool *from_end, bool *weighted) {
    if (*text != 'a' && *text != 'b') return NULL;
    *from_end = *text == 'b';
    *weighted = text[1] == '*';
    return text + 1 + *weighted;
}

bk_status bk_options_set_form(bk_options *options, const char *name, bk_error *error) {
    bk_form form = {0};
    const char *rest = read_letter(name, &form.state_from_end, &form.weighted_state);
    bool costate_from_end = !form.state_from_end;
    form.weighted_costate = true; /* as the gradient of any direct form's Lagrangian is */
    form.indirect = rest && *rest == ',';
    if (form.indirect) rest = read_letter(rest + 1, &costate_from_end, &form.weighted_costate);
    if (!rest || *rest)
        return BK_FAIL(error, BK_ERR_INPUT,
                       "unknown form '%s': give a, b, a* or b*, or two of them as in a,b*", name);
    form.costate_from_start = !costate_from_end;
    options->form = form;
    snprintf(options->form_name, sizeof options->form_name, "%s", name);
    return BK_OK;
}

void bk_options_set_guess(bk_options *options, const bk_result *guess) { options->guess = guess; }

void bk_options_set_progress(bk_options *options, bk_progress_callback callback, void *context) {
    options->progress = callback;
    options->progress_context = context;
}

void bk_options_set_checkpoint(bk_options *options, double seconds, bk_checkpoint_callback callback,
                               void *context) {
    options->checkpoint = callback;
    options->checkpoint_context = context;
    options->checkpoint_seconds = seconds;
}
