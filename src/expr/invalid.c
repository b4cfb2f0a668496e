#include "expr/invalid.h"

#include "expr/call.h"
#include "expr/store.h"

#include <math.h>
#include <stdio.h>

/* What bk_value left for a node, or 0 for an absent operand. */
static double value_of(const bk_graph *g, bk_expr e) {
    return e >= 0 ? g->entries[e].memo.value : 0;
}

bk_expr bk_first_invalid(bk_graph *graph, bk_expr e, int count, const bk_expr *symbols,
                         const double *values) {
    if (isfinite(bk_value(graph, e, count, symbols, values))) return -1;
    for (;;) {
        const bk_node node = bk_at(graph, e);
        const double a = value_of(graph, node.a), b = value_of(graph, node.b);
        if (isfinite(a) && isfinite(b)) return e;
        /* An infinity may be harmless, so follow a NaN first. */
        e = isfinite(a) || (isinf(a) && isnan(b)) ? node.b : node.a;
    }
}

/* What stands before the first operand, and after each. */
typedef struct {
    const char *open, *between, *close;
} spelling;

static spelling spelling_of(bk_op op) {
    static const char *const infixes[BK_OP_POW_LOG + 1] = {
        [BK_OP_ADD] = " + ", [BK_OP_SUB] = " - ", [BK_OP_MUL] = " * ",        [BK_OP_GATE] = " * ",
        [BK_OP_DIV] = " / ", [BK_OP_POW] = " ^ ", [BK_OP_SQUARES] = " ^ 2 + "};
    static const char *const calls[BK_OP_POW_LOG + 1] = {
        [BK_OP_ATAN2] = "atan2(", [BK_OP_MIN] = "min(",   [BK_OP_MAX] = "max(",
        [BK_OP_TABLE] = "table(", [BK_OP_NEG] = "-(",     [BK_OP_SIN] = "sin(",
        [BK_OP_COS] = "cos(",     [BK_OP_TAN] = "tan(",   [BK_OP_ASIN] = "asin(",
        [BK_OP_ACOS] = "acos(",   [BK_OP_ATAN] = "atan(", [BK_OP_SINH] = "sinh(",
        [BK_OP_COSH] = "cosh(",   [BK_OP_TANH] = "tanh(", [BK_OP_EXP] = "exp(",
        [BK_OP_LOG] = "log(",     [BK_OP_SQRT] = "sqrt(", [BK_OP_ABS] = "abs(",
        [BK_OP_SIGN] = "sign(",   [BK_OP_NORM] = "sqrt(", [BK_OP_INVERSE] = "1 / ("};
    return infixes[op] ? (spelling){"", infixes[op], ""} : (spelling){calls[op], ", ", ")"};
}

typedef struct {
    char text[32];
} numeral;

/* Six digits, or all of them where six would pass for a whole number, as in acos(1). */
static numeral numeral_of(double value, bool bracket_negative) {
    numeral written;
    const double miss = fabs(value - round(value));
    const int digits = miss > 0 && miss < 1e-5 * fabs(value) ? 17 : 6;
    snprintf(written.text, sizeof written.text, bracket_negative && value < 0 ? "(%.*g)" : "%.*g",
             digits, isnan(value) ? NAN : value + 0.0);
    return written;
}

void bk_describe_invalid(bk_graph *graph, bk_expr node, int count, const bk_expr *symbols,
                         const double *values, char *text, size_t size) {
    const double value = bk_value(graph, node, count, symbols, values);
    const bk_node n = bk_at(graph, node);
    if (n.a < 0) {
        snprintf(text, size, "%s", numeral_of(value, false).text);
        return;
    }
    if (n.op == BK_OP_ENTRY) {
        snprintf(text, size, "the callback '%s' gives %s", bk_entry_callback(graph, n)->name,
                 numeral_of(value, false).text);
        return;
    }
    const bool is_power = n.op == BK_OP_POW || n.op == BK_OP_POW_LOG || n.op == BK_OP_SQUARES;
    const numeral a = numeral_of(value_of(graph, n.a), is_power);
    const numeral b = numeral_of(value_of(graph, n.b), false);
    if (n.op == BK_OP_POW_LOG) {
        snprintf(text, size, "%s ^ %s * log(%s)", a.text, b.text,
                 numeral_of(value_of(graph, n.a), false).text);
        return;
    }
    const spelling words = spelling_of(n.op);
    snprintf(text, size, "%s%s%s%s%s", words.open, a.text, n.b >= 0 ? words.between : "",
             n.b >= 0 ? b.text : "", words.close);
}
