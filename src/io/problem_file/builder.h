/* From a document to a problem. Only the bk_problem_ calls are for use outside this folder. */
#ifndef BK_IO_PROBLEM_FILE_BUILDER_H
#define BK_IO_PROBLEM_FILE_BUILDER_H

#include "expr/parse.h"
#include "io/text/names.h"
#include "io/yaml/document.h"
#include "model/problem.h"

enum {
    BK_MAX_PHASES = 4096,
    BK_MAX_VARIABLES = 1000, /* states of a phase, its controls, and parameters: each */
    BK_MAX_TABLES = 256,
    BK_MAX_NAME_BYTES = 128,
    BK_MAX_WORK = 20000000 /* bytes of expressions, counted once for each phase that takes them */
};

#define BK_NO_DELAY                                                                                \
    "a delay is not supported; a chain of first-order lags comes near it, each a state y with "    \
    "the rate (x - y)*stages/delay"
#define BK_NO_INTEGER                                                                              \
    "an integer control is not supported; give it bounds alone, since where it enters linearly "   \
    "the optimum mostly takes those two values, or give each value a phase of its own"

/* The keys of the top level, then NULL. */
extern const char *const bk_problem_keys[];

/* Fills in all but the file, source and settings. The problem keeps nothing of the document. */
bk_status bk_problem_build(bk_document *document, bk_problem *problem);
/* Only the name and the description. */
bk_status bk_problem_read_titles(bk_document *document, bk_problem *problem);

/* What an expression depends on. Where one of these may stand, so may those before it. */
typedef enum {
    BK_USES_CONSTANT,
    BK_USES_PARAMETER,
    BK_USES_STATE, /* or the time */
    BK_USES_CONTROL,
    BK_USES_TERM,
    BK_USES_FOREIGN /* a name of some other scope: an error once the expression is used */
} bk_uses;

typedef struct {
    bk_expr expr;
    bk_uses uses;
    const char *culprit; /* the name that `uses` is due to */
    double number;       /* of a constant expression */
    bool local;          /* it involves something that the phase itself declares */
} bk_meaning;

typedef enum {
    BK_NAME_CONSTANT,
    BK_NAME_PARAMETER,
    BK_NAME_STATE,
    BK_NAME_CONTROL,
    BK_NAME_DEFINE,
    BK_NAME_KINDS
} bk_name_kind;

typedef struct {
    bk_name_kind kind;
    const bk_yaml *key, *value;
    bk_formula formula; /* of a constant or shorthand */
    bk_expr shared;     /* the symbol that scopes share; BK_ZERO until there is one */
    int slot;           /* its place among the bindings of a scope */
} bk_declaration;

/* What the top level, or one phase, itself declares. */
typedef struct {
    const bk_yaml *node; /* NULL for the one phase of a file without `phases` */
    int count;
    bk_declaration *declarations;
    bk_names names;
} bk_section;

/* A name as one scope sees it. */
typedef struct bk_binding {
    bk_declaration *declaration; /* the phase's own, or else the top level's */
    const bk_declaration *top;   /* the top level's, or NULL */
    bk_meaning meaning;
    int index;      /* among the phase's states or controls */
    int rate_index; /* of a control with a limited rate, which is a state: that rate among the
                       controls; or -1 */
    bool resolved, active;
    int next_step;
    struct bk_binding *needed_by;
} bk_binding;

/* The names of one phase, or those outside all phases. */
typedef struct {
    bk_phase *phase; /* NULL outside */
    bk_section own;
    int count;
    bk_binding *bindings; /* the top level's names in order, then the phase's new ones */
    bk_binding time;
} bk_scope;

typedef struct {
    int index, arguments;
    bool is_callback;
    int output;              /* of a callback */
    bk_names other_headings; /* a call with one of these names has mistaken the columns */
} bk_named_table;

typedef struct {
    bk_document *document;
    bk_problem *problem;
    bk_section top;
    bk_scope outside, *scopes;
    bk_names everywhere; /* every name of any scope, to its key */
    bk_names states;     /* those of any phase, to their keys */
    bk_names phases;     /* to scopes */
    bk_names tables;     /* to bk_named_table */
    bk_names terms;      /* "kind phase operand" to the term's symbol */
    bk_timing *timings;  /* of the phases, once a term has asked for them */
    unsigned hidden;     /* the built-in functions that tables hide */
    int unit_step;       /* the table behind if(...) */
    size_t work;
} bk_builder;

/* scopes.c */

/* Refuses a key that cannot stand in an expression, or that `builtin` lists. */
bk_status bk_check_name(const bk_builder *b, const bk_yaml *key, const char *(*builtin)(int));
bk_status bk_declare_level(bk_builder *b, const bk_yaml *node, bk_section *level);
/* Gives the scope its bindings, and its phase the names and symbols of time and variables. */
bk_status bk_bind_scope(bk_builder *b, bk_scope *scope);
bk_binding *bk_find_binding(const bk_builder *b, bk_scope *scope, const char *name);
/* Refuses names that would give two columns of the trajectory one heading. */
bk_status bk_check_columns(const bk_builder *b, const bk_scope *scope);

/* formulas.c */

/* Counts work against BK_MAX_WORK. */
bk_status bk_spend(bk_builder *b, const bk_yaml *node, size_t work);
/* Parses a scalar, and refuses names that no scope has. `what` names the node in messages. */
bk_status bk_read_formula(bk_builder *b, bk_arena *arena, const bk_yaml *node, const char *what,
                          bk_formula *out);
bk_status bk_read_chain(bk_builder *b, bk_arena *arena, const bk_yaml *node, bk_chain *out);
/* The meaning of a formula whose names the scope has resolved. */
bk_status bk_interpret(bk_builder *b, bk_scope *scope, const bk_yaml *node, bk_formula formula,
                       bk_meaning *out);
/* Refuses a meaning that uses more than `most`. */
bk_status bk_restrict(const bk_builder *b, const bk_scope *scope, const bk_yaml *node,
                      const bk_meaning *meaning, bk_uses most, const char *what);
/* Reads, interprets and restricts a scalar. */
bk_status bk_evaluate(bk_builder *b, bk_scope *scope, const bk_yaml *node, bk_uses most,
                      const char *what, bk_meaning *out);

/* terms.c */

/* The value of a term step, outside all phases. `time` is the first argument of at(...). */
bk_status bk_interpret_term(bk_builder *b, const bk_yaml *node, const bk_step *step,
                            const bk_meaning *time, bk_expr *value);

/* definitions.c */

/* Gives every constant and shorthand its meaning in each phase, and then outside. */
bk_status bk_resolve_definitions(bk_builder *b);

/* tables.c */

bk_status bk_build_tables(bk_builder *b);

/* variables.c */

/* Whether a > b by more than rounding, so that 90*deg is within a bound of pi/2. */
bool bk_exceeds(double a, double b);
bk_status bk_build_time(bk_builder *b, bk_scope *scope);
/* The states and controls of a phase, or outside the parameters. */
bk_status bk_build_variables(bk_builder *b, bk_scope *scope);

#endif
