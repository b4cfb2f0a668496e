/* Recursive descent over
 *     sum     = product {("+" | "-") product}
 *     product = signed {("*" | "/") signed}
 *     signed  = ("+" | "-") signed | atom ["^" signed | superscript]
 *     atom    = number | name | [name "."] name "(" sum {"," sum} ")" | "(" sum ")"
 *             | "if" "(" sum comparison sum [comparison sum] "," sum "," sum ")" */
#include "expr/parse.h"

#include "base/error.h"
#include "expr/spelling.h"

#include <limits.h>
#include <math.h>
#include <string.h>

#define COUNT(array) ((int)(sizeof(array) / sizeof *(array)))

/* From `sign` on, a name may be the caller's own. */
static const struct {
    const char *name;
    bk_op op; /* BK_OP_SYMBOL for a term */
    int least, most;
    bk_term_kind term;
} functions[] = {
#define OF_ONE(name, OP)                                                                           \
    { name, BK_OP_##OP, .least = 1, .most = 1 }
    OF_ONE("sin", SIN),
    OF_ONE("cos", COS),
    OF_ONE("tan", TAN),
    OF_ONE("asin", ASIN),
    OF_ONE("acos", ACOS),
    OF_ONE("atan", ATAN),
    OF_ONE("sinh", SINH),
    OF_ONE("cosh", COSH),
    OF_ONE("tanh", TANH),
    OF_ONE("exp", EXP),
    OF_ONE("log", LOG),
    OF_ONE("log10", LOG),
    OF_ONE("sqrt", SQRT),
    OF_ONE("abs", ABS),
    {"atan2", BK_OP_ATAN2, .least = 2, .most = 2},
    {"min", BK_OP_MIN, .least = 2, .most = INT_MAX},
    {"max", BK_OP_MAX, .least = 2, .most = INT_MAX},
    {"norm", BK_OP_NORM, .least = 1, .most = INT_MAX},
    {"initial", BK_OP_SYMBOL, 1, 1, BK_TERM_INITIAL},
    {"final", BK_OP_SYMBOL, 1, 1, BK_TERM_FINAL},
    {"integral", BK_OP_SYMBOL, 1, 1, BK_TERM_INTEGRAL},
    OF_ONE("sign", SIGN),
    {"if", BK_OP_GATE, .least = 3, .most = 3},
    {"peak", BK_OP_SYMBOL, 1, 1, BK_TERM_PEAK},
    {"at", BK_OP_SYMBOL, 2, 2, BK_TERM_AT},
    {"sum", BK_OP_SYMBOL, 2, 2, BK_TERM_AT},
};

static const struct {
    const char *name;
    double value;
} constants[] = {{"pi", M_PI}, {"π", M_PI}, {"deg", M_PI / 180}, {"inf", INFINITY}};

const char *bk_builtin_function(int index) {
    return index < COUNT(functions) ? functions[index].name : NULL;
}

const char *bk_reserved_function(int index) {
    return functions[index].op == BK_OP_SIGN ? NULL : functions[index].name;
}

const char *bk_builtin_constant(int index) {
    return index < COUNT(constants) ? constants[index].name : NULL;
}

typedef struct {
    bk_arena *arena;
    bk_error *error;
    const char *text;
    const char *at;  /* the next token */
    const char *end; /* of the last token */
    unsigned hidden;
    int depth;
    bk_formula formula;
} parser;

static void advance(parser *p, int length) {
    p->end = p->at + length;
    p->at = p->end + strspn(p->end, " \t\n");
}

static bool accept(parser *p, const char *token) {
    if (*p->at != *token || strncmp(p->at, token, strlen(token)) != 0) return false;
    advance(p, (int)strlen(token));
    return true;
}

/* Takes what a scan has found, if anything. */
static bool accept_length(parser *p, int length) {
    if (length) advance(p, length);
    return length > 0;
}

static bool accept_minus(parser *p) { return accept_length(p, bk_scan_minus(p->at)); }

static bk_status fail(const parser *p, const char *cause) {
    if (!*p->at)
        return BK_FAIL(p->error, BK_ERR_INPUT, "%s at the end of '%.*s'", cause,
                       BK_EXCERPT(p->text));
    return BK_FAIL(p->error, BK_ERR_INPUT, "%s at '%.*s' in '%.*s'", cause, BK_EXCERPT(p->at),
                   BK_EXCERPT(p->text));
}

/* Explains why a finished expression is followed by something that cannot follow it. */
static bk_status fail_after_value(const parser *p) {
    if (!*p->at) return fail(p, "')' is missing");
    if (*p->at == ')') return fail(p, "')' closes nothing");
    if (*p->at == ',') return fail(p, "stray comma (numbers take a decimal point and no commas)");
    if (strchr("<>=", *p->at)) return fail(p, "a comparison cannot stand here");
    if (*p->at == '(' || bk_is_digit(*p->at) || bk_scan_name(p->at))
        return fail(p, "an operator such as '*' is missing");
    return fail(p, "unexpected character");
}

static bk_status emit(parser *p, bk_step step) {
    bk_formula *formula = &p->formula;
    formula->steps = bk_arena_grow(p->arena, formula->steps, formula->count, sizeof step);
    if (p->arena->failed) return BK_FAIL_MEMORY(p->error);
    formula->steps[formula->count++] = step;
    return BK_OK;
}

static bk_status emit_number(parser *p, double number) {
    return emit(p, (bk_step){.kind = BK_STEP_NUMBER, .number = number});
}

static bk_status emit_operator(parser *p, bk_op op, int count) {
    return emit(p, (bk_step){.kind = BK_STEP_OPERATOR, .op = op, .count = count});
}

static bk_status take_name(parser *p, const char **name) {
    const int length = bk_scan_name(p->at);
    char *copy = BK_NEW(p->arena, char, length + 1);
    if (!copy) return BK_FAIL_MEMORY(p->error);
    *name = memcpy(copy, p->at, (size_t)length);
    advance(p, length);
    return BK_OK;
}

static bk_status parse_sum(parser *p);

static bk_status parse_arguments(parser *p, int *count) {
    do {
        BK_TRY(parse_sum(p));
        ++*count;
    } while (accept(p, ","));
    return accept(p, ")") ? BK_OK : fail_after_value(p);
}

static bk_status emit_function(parser *p, int f, int count) {
    const bk_op op = functions[f].op;
    if (op == BK_OP_MIN || op == BK_OP_MAX)
        for (; count > 2; count--) BK_TRY(emit_operator(p, op, 2));
    BK_TRY(emit_operator(p, op, count));
    if (strcmp(functions[f].name, "log10") != 0) return BK_OK;
    BK_TRY(emit_number(p, M_LN10));
    return emit_operator(p, BK_OP_DIV, 2);
}

static int find_function(const char *name, unsigned hidden) {
    for (int f = 0; f < COUNT(functions); f++)
        if (strcmp(name, functions[f].name) == 0) return hidden >> (unsigned)f & 1U ? -1 : f;
    return -1;
}

unsigned bk_function_bit(const char *name) {
    const int f = find_function(name, 0);
    return f < 0 ? 0 : 1U << (unsigned)f;
}

static bool is_term(int f) { return f >= 0 && functions[f].op == BK_OP_SYMBOL; }

/* `strict` is NULL where '<' and '>' may not stand. */
static bool accept_comparison(parser *p, bk_comparison *comparison, bool *strict) {
    if (accept(p, "<=") || accept(p, "≤") || accept(p, "⩽"))
        *comparison = BK_AT_MOST;
    else if (accept(p, ">=") || accept(p, "≥") || accept(p, "⩾"))
        *comparison = BK_AT_LEAST;
    else if (accept(p, "=="))
        *comparison = BK_EQUAL;
    else if (strict && (accept(p, "<") || accept(p, ">"))) {
        *comparison = p->end[-1] == '<' ? BK_AT_MOST : BK_AT_LEAST;
        *strict = true;
    } else
        return false;
    return true;
}

static bk_status check_chain(const parser *p, int before, bk_comparison last, bk_comparison next) {
    if (before == 0 || (before == 1 && next != BK_EQUAL && next == last)) return BK_OK;
    return fail(p, "a chain must read 'low <= a <= high' or 'high >= a >= low'");
}

static bk_status parse_if(parser *p) {
    bk_step step = {.kind = BK_STEP_IF};
    int links = 0, branches = 0;
    BK_TRY(parse_sum(p));
    for (bk_comparison next; accept_comparison(p, &next, &step.strict[links > 0]); links++) {
        BK_TRY(check_chain(p, links, step.comparison, next));
        step.comparison = next;
        BK_TRY(parse_sum(p));
    }
    if (links == 0) return fail(p, "if(...) starts with a comparison by '<', '<=', '>' or '>='");
    if (accept(p, ",")) BK_TRY(parse_arguments(p, &branches));
    if (branches != 2) return fail(p, "write if(RELATION, a, b)");
    step.count = links + 3;
    return emit(p, step);
}

/* Takes the first of two arguments, and emits the term. */
static bk_status open_term(parser *p, int f, const char *phase, int *count) {
    bk_step step = {
        .kind = BK_STEP_TERM, .name = functions[f].name, .phase = phase, .term = functions[f].term};
    if (step.term != BK_TERM_AT) return emit(p, step);
    const bool is_sum = strcmp(step.name, "sum") == 0;
    BK_TRY(is_sum ? take_name(p, &step.table) : parse_sum(p));
    if ((is_sum && !*step.table) || !accept(p, ","))
        return fail(p, is_sum ? "write sum(TABLE, x)" : "write at(TIME, x)");
    ++*count;
    return emit(p, step);
}

/* Starts after the opening parenthesis. */
static bk_status parse_call(parser *p, const char *phase, const char *name) {
    const int f = find_function(name, p->hidden);
    if (f >= 0 && functions[f].op == BK_OP_GATE) return parse_if(p);
    int count = 0;
    if (is_term(f)) BK_TRY(open_term(p, f, phase, &count));
    const int first = p->formula.count;
    BK_TRY(parse_arguments(p, &count));
    if (f < 0) return emit(p, (bk_step){.kind = BK_STEP_CALL, .name = name, .count = count});
    const int least = functions[f].least;
    if (count < least || count > functions[f].most)
        return BK_FAIL(p->error, BK_ERR_INPUT, "%s takes %s%d argument%s, not %d, in '%.*s'", name,
                       functions[f].most > least ? "at least " : "", least, least > 1 ? "s" : "",
                       count, BK_EXCERPT(p->text));
    if (!is_term(f)) return emit_function(p, f, count);
    p->formula.steps[first - 1].count = p->formula.count - first;
    return BK_OK;
}

static bk_status parse_named(parser *p) {
    const char *start = p->at, *name = NULL;
    BK_TRY(take_name(p, &name));
    if (accept(p, "(")) return parse_call(p, NULL, name);
    if (*p->at == '.' && bk_scan_name(p->at + 1)) {
        const char *term = NULL;
        advance(p, 1);
        BK_TRY(take_name(p, &term));
        if (is_term(find_function(term, p->hidden)) && accept(p, "("))
            return parse_call(p, name, term);
        p->at = start;
        return fail(p, "a phase and a dot need initial(...), final(...), integral(...), peak(...), "
                       "at(...) or sum(...)");
    }
    for (int c = 0; c < COUNT(constants); c++)
        if (strcmp(name, constants[c].name) == 0) return emit_number(p, constants[c].value);
    return emit(p, (bk_step){.kind = BK_STEP_NAME, .name = name});
}

static bk_status parse_atom(parser *p) {
    double number = 0;
    const int length = bk_scan_number(p->at, &number);
    if (length) {
        if (isinf(number)) return fail(p, "the number is too large");
        advance(p, length);
        return emit_number(p, number);
    }
    if (accept(p, ".inf") || accept(p, ".Inf") || accept(p, ".INF") || accept(p, "∞"))
        return emit_number(p, INFINITY);
    if (bk_scan_name(p->at)) return parse_named(p);
    if (!accept(p, "(")) return fail(p, "a number, a name or '(' is missing");
    BK_TRY(parse_sum(p));
    return accept(p, ")") ? BK_OK : fail_after_value(p);
}

static bk_status parse_signed(parser *p);

static bk_status parse_power(parser *p) {
    int power = 0;
    if (accept_length(p, bk_scan_superscript(p->at, &power)))
        BK_TRY(emit_number(p, power));
    else if (accept(p, "^") || accept(p, "**"))
        BK_TRY(parse_signed(p));
    else
        return BK_OK;
    return emit_operator(p, BK_OP_POW, 2);
}

static bk_status parse_signed(parser *p) {
    if (++p->depth > BK_MAX_FORMULA_DEPTH)
        return BK_FAIL(p->error, BK_ERR_INPUT, "the expression nests past the limit of %d levels",
                       BK_MAX_FORMULA_DEPTH);
    if (accept_minus(p)) {
        BK_TRY(parse_signed(p));
        BK_TRY(emit_operator(p, BK_OP_NEG, 1));
    } else if (accept(p, "+")) {
        BK_TRY(parse_signed(p));
    } else {
        BK_TRY(parse_atom(p));
        BK_TRY(parse_power(p));
    }
    p->depth--;
    return BK_OK;
}

/* A copy from a paper turns 3×10⁵ into 3×105, and 3×10⁻⁵ into 3×10−5. */
static bool has_fallen_power(const parser *p) {
    if (strncmp(p->at, "×", strlen("×")) != 0 || !bk_is_digit(p->end[-1])) return false;
    const char *ten = p->at + strlen("×");
    ten += strspn(ten, " ");
    if (strncmp(ten, "10", 2) != 0) return false;
    const char first = ten[2 + bk_scan_minus(ten + 2)];
    return bk_is_digit(first) && first != '0';
}

static bk_status parse_product(parser *p) {
    BK_TRY(parse_signed(p));
    for (;;) {
        if (has_fallen_power(p))
            return fail(p, "a power of ten needs its '^' (for a plain product, write '*')");
        const bool times = accept_length(p, bk_scan_times(p->at));
        if (!times && !accept(p, "/")) return BK_OK;
        BK_TRY(parse_signed(p));
        BK_TRY(emit_operator(p, times ? BK_OP_MUL : BK_OP_DIV, 2));
    }
}

static bk_status parse_sum(parser *p) {
    BK_TRY(parse_product(p));
    for (;;) {
        const bool plus = accept(p, "+");
        if (!plus && !accept_minus(p)) return BK_OK;
        BK_TRY(parse_product(p));
        BK_TRY(emit_operator(p, plus ? BK_OP_ADD : BK_OP_SUB, 2));
    }
}

static bk_status start(parser *p, bk_arena *arena, const char *text, unsigned hidden,
                       bk_error *error) {
    *p = (parser){.arena = arena, .error = error, .text = text, .at = text, .hidden = hidden};
    if (strlen(text) > BK_MAX_FORMULA_BYTES)
        return BK_FAIL(error, BK_ERR_INPUT, "the expression is longer than the limit of %d bytes",
                       BK_MAX_FORMULA_BYTES);
    advance(p, 0);
    return *p->at ? BK_OK : BK_FAIL(error, BK_ERR_INPUT, "the expression is empty");
}

static bk_status parse_side(parser *p, bk_formula *out) {
    p->formula = (bk_formula){0};
    BK_TRY(parse_sum(p));
    *out = p->formula;
    return BK_OK;
}

bk_status bk_parse_formula(bk_arena *arena, const char *text, unsigned hidden, bk_formula *out,
                           bk_error *error) {
    parser p;
    BK_TRY(start(&p, arena, text, hidden, error));
    BK_TRY(parse_side(&p, out));
    return *p.at ? fail_after_value(&p) : BK_OK;
}

bk_status bk_parse_chain(bk_arena *arena, const char *text, unsigned hidden, bk_chain *out,
                         bk_error *error) {
    parser p;
    *out = (bk_chain){0};
    BK_TRY(start(&p, arena, text, hidden, error));
    const char *left = p.at;
    BK_TRY(parse_side(&p, &out->sides[0]));
    do {
        bk_comparison comparison = BK_EQUAL;
        if (!accept_comparison(&p, &comparison, NULL))
            return !*p.at || strchr("<>=!", *p.at) ? fail(&p, "a relation needs '<=', '>=' or '=='")
                                                   : fail_after_value(&p);
        BK_TRY(check_chain(&p, out->count, out->comparison, comparison));
        out->comparison = comparison;
        const char *right = p.at;
        BK_TRY(parse_side(&p, &out->sides[out->count + 1]));
        out->texts[out->count++] = bk_arena_format(arena, "%.*s", (int)(p.end - left), left);
        left = right;
    } while (*p.at);
    return arena->failed ? BK_FAIL_MEMORY(error) : BK_OK;
}
