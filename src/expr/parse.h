/* The syntax of expressions and relations. What a name means is left to the caller. */
#ifndef BK_EXPR_PARSE_H
#define BK_EXPR_PARSE_H

#include "base/arena.h"
#include "expr/graph.h"

#include <birkhoff/status.h>

enum { BK_MAX_FORMULA_BYTES = 1000000, BK_MAX_FORMULA_DEPTH = 200 };

typedef enum {
    BK_STEP_NUMBER,
    BK_STEP_NAME,
    BK_STEP_OPERATOR, /* op of the last `count` values */
    BK_STEP_CALL,     /* a function that is not built in, of the last `count` values */
    BK_STEP_IF,       /* of the last `count` values: the sides of a chain, then the two branches */
    BK_STEP_TERM      /* of the `count` steps that come after it; at(...) also of the last value */
} bk_step_kind;

typedef enum { BK_AT_MOST, BK_AT_LEAST, BK_EQUAL } bk_comparison;

typedef enum {
    BK_TERM_INITIAL,
    BK_TERM_FINAL,
    BK_TERM_INTEGRAL,
    BK_TERM_PEAK,
    BK_TERM_AT
} bk_term_kind;

typedef struct {
    bk_step_kind kind;
    bk_op op;
    int count;
    double number;
    const char *name;
    const char *phase; /* the prefix of a term, or NULL */
    const char *table; /* over whose arguments an at(...) is summed, in place of a value; or NULL */
    bk_term_kind term;
    bk_comparison comparison;
    bool strict[2];
} bk_step;

/* An expression in postfix order, so that its length costs no recursion. */
typedef struct {
    int count;
    bk_step *steps;
} bk_formula;

/* sides[0] compared with sides[1] and, where count is 2, that with sides[2] in the same sense. */
typedef struct {
    int count;
    bk_comparison comparison;
    bk_formula sides[3];
    const char *texts[2]; /* of each comparison */
} bk_chain;

/* Results live in the arena. A message has the cause but no place. `hidden` is the sum of
 * bk_function_bit over the functions that the caller has of its own. */
bk_status bk_parse_formula(bk_arena *arena, const char *text, unsigned hidden, bk_formula *out,
                           bk_error *error);
bk_status bk_parse_chain(bk_arena *arena, const char *text, unsigned hidden, bk_chain *out,
                         bk_error *error);
unsigned bk_function_bit(const char *name);

/* The names that the syntax itself knows, for index = 0, 1, ... until NULL. */
const char *bk_builtin_function(int index);
const char *bk_reserved_function(int index); /* those that may not be hidden */
const char *bk_builtin_constant(int index);

#endif
