/* The input is an expression or a relation. Whatever is accepted must be sound postfix. */
#include "expr/parse.h"
#include "input.h"

/* No step takes more values than there are, and one is left. */
static void check_steps(const bk_step *steps, int count) {
    int depth = 0;
    for (int i = 0; i < count; i++, depth++) {
        if (steps[i].kind == BK_STEP_TERM) {
            if (steps[i].count >= count - i) abort();
            check_steps(steps + i + 1, steps[i].count);
            depth -= steps[i].term == BK_TERM_AT && !steps[i].table;
            i += steps[i].count;
        } else {
            depth -= steps[i].count;
        }
        if (depth < 0) abort();
    }
    if (depth != 1) abort();
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    bk_arena arena = {0};
    char *text = as_text(data, size);
    bk_formula formula;
    bk_chain chain;
    bk_error error;
    const bool is_formula = bk_parse_formula(&arena, text, 0, &formula, &error) == BK_OK;
    const bool is_chain = bk_parse_chain(&arena, text, 0, &chain, &error) == BK_OK;
    if (is_formula && is_chain) abort();
    if (is_formula) check_steps(formula.steps, formula.count);
    for (int i = 0; is_chain && i <= chain.count; i++)
        check_steps(chain.sides[i].steps, chain.sides[i].count);
    free(text);
    bk_arena_free(&arena);
    return 0;
}
