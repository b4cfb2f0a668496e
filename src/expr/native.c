/* Each run of instructions becomes one function. When the vector registers are full, the value
 * that is needed latest goes back to the tape's own register. */
#include "expr/native.h"

#include <limits.h>
#include <stdint.h>
#include <string.h>
#include <sys/mman.h>

/* Eight lanes are AVX-512, with 32 registers, and four are AVX2, with 16. */
enum { IS_WIDE = BK_LANES == 8, HOLDERS = 4 * BK_LANES - 1, SPARE = HOLDERS };
enum { NUMBER_ROOM = IS_WIDE ? 1 : BK_LANES }; /* AVX2 cannot repeat an operand as it reads it */
enum { NEVER = INT_MAX, MOST_BYTES = 192 };    /* for one instruction */
enum { RAX = 0, NUMBERS = 6, REGISTERS = 7 };  /* rsi and rdi */

/* The opcode map, times 256, plus the opcode. */
typedef enum {
    LOAD = 0x110,
    STORE = 0x111,
    ROOT = 0x151,
    AND = 0x154,
    ADD = 0x158,
    MULTIPLY = 0x159,
    DIVIDE = 0x15E,
    COMPARE = 0x1C2,
    BROADCAST = 0x219,
    ADD_PRODUCT = 0x2B8,
    SUBTRACT_PRODUCT = 0x2BC
} opcode;

/* A vector register, or memory at an offset from a general one. */
typedef struct {
    enum { VECTOR, MEMORY, NUMBER, REPEATED_NUMBER } kind;
    int index, offset;
} place;

/* The instructions that next read an instruction's operands, and its result. */
typedef struct {
    int operand[BK_OPERANDS], target;
} next_uses;

typedef struct {
    uint8_t *at;
    double *numbers;
    int number_count, stride, input_groups;
    int group; /* that rax points to */
    int *holder_of;
    struct {
        int value, next; /* the tape's register, or -1, and when it is read */
        bool unsaved;
    } holders[HOLDERS];
} assembler;

static void put(assembler *a, unsigned value, int bytes) {
    for (int i = 0; i < bytes; i++) *a->at++ = (uint8_t)(value >> 8 * i);
}

static unsigned inverted(int value, int bit, int to) {
    return (~(unsigned)value >> bit & 1U) << to;
}

/* The EVEX form on 512 bits of doubles. A masked result is zero where k1 is clear. */
static void encode_wide(assembler *a, opcode op, int to, int first, place second, bool masked) {
    const int unit = second.kind == MEMORY ? 64 : 8, scaled = second.offset / unit;
    const unsigned mode = second.kind == VECTOR ? 3 : scaled < 128 ? 1 : 2;
    put(a, 0x62, 1);
    put(a,
        inverted(to, 3, 7) | inverted(second.index, 4, 6) | inverted(second.index, 3, 5) |
            inverted(to, 4, 4) | (unsigned)op >> 8,
        1);
    put(a, 0x85U | (~(unsigned)first & 15U) << 3, 1);
    put(a,
        0x40U | inverted(first, 4, 3) | (second.kind == REPEATED_NUMBER ? 0x10U : 0) |
            (masked ? 0x81U : 0),
        1);
    put(a, (unsigned)op, 1);
    put(a, mode << 6 | ((unsigned)to & 7U) << 3 | ((unsigned)second.index & 7U), 1);
    if (mode < 3) put(a, (unsigned)(mode == 1 ? scaled : second.offset), mode == 1 ? 1 : 4);
}

/* The VEX form on 256 bits of doubles. */
static void encode_narrow(assembler *a, opcode op, int to, int first, place second) {
    const unsigned mode = second.kind == VECTOR ? 3 : second.offset < 128 ? 1 : 2;
    const unsigned fused = op == ADD_PRODUCT || op == SUBTRACT_PRODUCT;
    put(a, 0xC4, 1);
    put(a, inverted(to, 3, 7) | 0x40U | inverted(second.index, 3, 5) | (unsigned)op >> 8, 1);
    put(a, fused << 7 | (~(unsigned)first & 15U) << 3 | 5U, 1);
    put(a, (unsigned)op, 1);
    put(a, mode << 6 | ((unsigned)to & 7U) << 3 | ((unsigned)second.index & 7U), 1);
    if (mode < 3) put(a, (unsigned)second.offset, mode == 1 ? 1 : 4);
}

static void emit(assembler *a, opcode op, int to, int first, place second) {
    if (IS_WIDE)
        encode_wide(a, op, to, first, second, false);
    else
        encode_narrow(a, op, to, first, second);
}

static place vector(int holder) { return (place){VECTOR, holder, 0}; }

static place number(assembler *a, double value) {
    for (int l = 0; l < NUMBER_ROOM; l++) a->numbers[a->number_count++] = value;
    return (place){REPEATED_NUMBER, NUMBERS, 8 * (a->number_count - NUMBER_ROOM)};
}

static void broadcast(assembler *a, int to, double value) {
    place from = number(a, value);
    from.kind = NUMBER;
    emit(a, BROADCAST, to, 0, from);
}

static place home_of(const assembler *a, int value) {
    return (place){MEMORY, REGISTERS, 8 * BK_LANES * value * a->stride};
}

static place member_of(assembler *a, int group, int member) {
    if (group != a->group)
        put(a, 0x428B48U | (unsigned)(8 * group) << 24, 4); /* mov rax, [rdx + ] */
    a->group = group;
    return (place){MEMORY, RAX, 8 * BK_LANES * member};
}

static void vacate(assembler *a, int h) {
    const int value = a->holders[h].value;
    if (value < 0) return;
    if (a->holders[h].unsaved && a->holders[h].next != NEVER)
        emit(a, STORE, h, 0, home_of(a, value));
    a->holder_of[value] = -1;
    a->holders[h].value = -1;
    a->holders[h].next = NEVER;
}

/* The operands of the instruction in hand are read soonest, so they stay. */
static int free_holder(assembler *a) {
    int latest = 0;
    for (int h = 1; h < HOLDERS && a->holders[latest].next != NEVER; h++)
        if (a->holders[h].next > a->holders[latest].next) latest = h;
    vacate(a, latest);
    return latest;
}

static void hold(assembler *a, int h, int value, int next, bool unsaved) {
    a->holder_of[value] = h;
    a->holders[h].value = value;
    a->holders[h].next = next;
    a->holders[h].unsaved = unsaved;
}

/* Gives -1 for a missing operand. */
static int fetch(assembler *a, int value, int now) {
    if (value == 0) return -1;
    if (a->holder_of[value] < 0) {
        const int h = free_holder(a);
        emit(a, LOAD, h, 0, home_of(a, value));
        hold(a, h, value, now, false);
    }
    return a->holder_of[value];
}

/* k a b, of holders. If only one is missing, it is b. */
typedef struct {
    double k;
    int a, b;
} term;

static term term_of(double k, int a, int b) { return a < 0 ? (term){k, b, a} : (term){k, a, b}; }

static void set_term(assembler *a, int to, term t) {
    if (t.a < 0)
        broadcast(a, to, t.k);
    else if (t.b >= 0)
        emit(a, MULTIPLY, to, t.a, vector(t.b));
    if (t.a >= 0 && (t.b < 0 || t.k != 1))
        emit(a, MULTIPLY, to, t.b < 0 ? t.a : to, number(a, t.k));
}

static bool is_plain_product(term t) { return t.b >= 0 && fabs(t.k) == 1; }

static void add_term(assembler *a, int to, term t) {
    if (is_plain_product(t))
        emit(a, t.k > 0 ? ADD_PRODUCT : SUBTRACT_PRODUCT, to, t.a, vector(t.b));
    else if (t.a >= 0) {
        if (t.b >= 0) emit(a, MULTIPLY, SPARE, t.a, vector(t.b));
        emit(a, ADD_PRODUCT, to, t.b >= 0 ? SPARE : t.a, number(a, t.k));
    } else if (t.k != 0)
        emit(a, ADD, to, to, number(a, t.k));
}

static void compute(assembler *a, const bk_instruction *in, const int *from, int to) {
    enum { UNEQUAL_OR_NAN = 4 };
    const term p = term_of(in->k, from[0], from[1]), q = term_of(in->m, from[2], from[3]);
    const bool swap = is_plain_product(p) && !is_plain_product(q) && q.k != 0;
    switch (in->code) {
    case BK_DO_ARITHMETIC:
        set_term(a, to, swap ? q : p);
        add_term(a, to, swap ? p : q);
        break;
    case BK_DO_RECIPROCAL:
        broadcast(a, SPARE, 1);
        emit(a, DIVIDE, to, SPARE, vector(from[0]));
        break;
    case BK_DO_SQRT: emit(a, ROOT, to, 0, vector(from[0])); break;
    case BK_DO_GATE:
        emit(a, COMPARE, IS_WIDE ? 1 : SPARE, from[0], number(a, 0));
        put(a, UNEQUAL_OR_NAN, 1);
        if (IS_WIDE) {
            encode_wide(a, MULTIPLY, to, from[0], vector(from[1]), true);
            break;
        }
        emit(a, MULTIPLY, to, from[0], vector(from[1]));
        emit(a, AND, to, to, vector(SPARE));
        break;
    default: emit(a, LOAD, to, 0, member_of(a, in->move.group, in->move.member));
    }
}

static void assemble(assembler *a, const bk_instruction *in, const next_uses *next, int now) {
    int from[BK_OPERANDS], to = -1;
    for (int k = 0; k < BK_OPERANDS; k++) from[k] = fetch(a, in->operand[k], now);
    if (in->code == BK_DO_STORE) {
        const bool as_it_is = from[0] >= 0 && in->move.k == 1;
        if (!as_it_is) set_term(a, SPARE, (term){in->move.k, from[0], -1});
        emit(a, STORE, as_it_is ? from[0] : SPARE, 0,
             member_of(a, a->input_groups + in->move.group, in->move.member));
    } else
        compute(a, in, from, to = free_holder(a));
    for (int k = 0; k < BK_OPERANDS; k++) {
        if (from[k] < 0) continue;
        a->holders[from[k]].next = next->operand[k];
        if (next->operand[k] == NEVER) vacate(a, from[k]);
    }
    if (to >= 0) hold(a, to, in->target, next->target, true);
}

static bool has_machine_form(const bk_instruction *in) {
    switch (in->code) {
    case BK_DO_ARITHMETIC:
    case BK_DO_LOAD:
    case BK_DO_STORE: return true;
    case BK_DO_RECIPROCAL:
    case BK_DO_SQRT: return in->operand[0] > 0;
    case BK_DO_GATE: return in->operand[0] > 0 && in->operand[1] > 0;
    default: return false;
    }
}

static void assemble_run(assembler *a, bk_code code, const next_uses *next, bk_native_run *run) {
    memcpy(&run->function, &a->at, sizeof run->function);
    put(a, 0xFA1E0FF3U, 4); /* endbr64 */
    a->group = -1;
    for (int i = run->first; i < run->last; i++) assemble(a, &code.instructions[i], &next[i], i);
    for (int h = 0; h < HOLDERS; h++) vacate(a, h);
    put(a, 0xC377F8C5U, 4); /* vzeroupper, ret */
}

static void find_next_uses(bk_code code, int registers, int *read_at, next_uses *next) {
    for (int r = 0; r < registers; r++) read_at[r] = NEVER;
    for (int i = code.count - 1; i >= 0; i--) {
        const bk_instruction *in = &code.instructions[i];
        if (in->code != BK_DO_STORE) {
            next[i].target = read_at[in->target];
            read_at[in->target] = NEVER;
        }
        for (int k = 0; k < BK_OPERANDS; k++) next[i].operand[k] = read_at[in->operand[k]];
        for (int k = 0; k < BK_OPERANDS; k++) read_at[in->operand[k]] = i;
    }
}

static void assemble_all(assembler *a, bk_code code, int registers, next_uses *next,
                         bk_native *native) {
    find_next_uses(code, registers, a->holder_of, next);
    for (int r = 0; r < registers; r++) a->holder_of[r] = -1;
    for (int h = 0; h < HOLDERS; h++) {
        a->holders[h].value = -1;
        a->holders[h].next = NEVER;
    }
    for (int first = 0, last = 0; first < code.count; first = last) {
        const bool machine = has_machine_form(&code.instructions[first]);
        while (last < code.count && has_machine_form(&code.instructions[last]) == machine) last++;
        bk_native_run *run = &native->runs[native->run_count++];
        *run = (bk_native_run){first, last, NULL};
        if (machine) assemble_run(a, code, next, run);
    }
}

/* The address sanitizer could not watch the machine code, so it gets the interpreter. */
static bool is_supported(void) {
#if defined(__x86_64__) && defined(__linux__) && !defined(__SANITIZE_ADDRESS__)
    return IS_WIDE ? __builtin_cpu_supports("avx512f")
                   : __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma");
#else
    return false;
#endif
}

/* The pages are never writable and executable at once. */
bk_native bk_native_compile(bk_arena *arena, bk_code code, int registers, int stride,
                            int input_groups) {
    enum { MOST_INSTRUCTIONS = 1 << 20 }; /* keeps every offset within 31 bits */
    if (!is_supported() || code.count == 0 || code.count > MOST_INSTRUCTIONS) return (bk_native){0};
    bk_arena scratch = {0};
    bk_native native = {.runs = BK_NEW(arena, bk_native_run, code.count),
                        .numbers = BK_NEW(arena, double, 2 * NUMBER_ROOM * code.count),
                        .bytes = (size_t)code.count * MOST_BYTES};
    next_uses *next = BK_NEW(&scratch, next_uses, code.count);
    int *holder_of = BK_NEW(&scratch, int, registers);
    void *pages = arena->failed || scratch.failed ? MAP_FAILED
                                                  : mmap(NULL, native.bytes, PROT_READ | PROT_WRITE,
                                                         MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (pages != MAP_FAILED) {
        native.pages = pages;
        assembler a = {.at = pages,
                       .numbers = native.numbers,
                       .stride = stride,
                       .input_groups = input_groups,
                       .holder_of = holder_of};
        assemble_all(&a, code, registers, next, &native);
        if (mprotect(pages, native.bytes, PROT_READ | PROT_EXEC) != 0) bk_native_free(&native);
    }
    bk_arena_free(&scratch);
    return native;
}

void bk_native_free(bk_native *native) {
    if (native->pages) (void)munmap(native->pages, native->bytes);
    *native = (bk_native){0};
}
