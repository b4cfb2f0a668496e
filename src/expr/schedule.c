/* The order of a tape's instructions, and their registers. Each output is computed depth first,
 * but an instruction that ends the life of a value runs as soon as it can. The register that was
 * freed last, and so is still in the cache, is used first. */
#include "expr/code.h"

typedef struct {
    int first_user, users; /* a stretch of scheduler.users */
    int users_left;        /* that have yet to run */
    int operands_left;
    int reg;
    bool needed, claimed; /* claimed: it has run, or is about to */
} status;

typedef struct {
    const bk_instruction *source;
    status *of;
    int *users;
    int *path;  /* of the depth-first search */
    int *ready; /* claimed, but yet to run */
    int *spare; /* free registers */
    int ready_count, spare_count, registers;
    bk_code result;
} scheduler;

static bool is_store(const bk_instruction *made) { return made->code == BK_DO_STORE; }

/* Lists the operands of instruction i, each once, and returns how many there are. */
static int operands_of(const scheduler *s, int i, int list[BK_OPERANDS]) {
    int count = 0;
    for (int k = 0; k < BK_OPERANDS; k++) {
        const int operand = s->source[i].operand[k];
        bool listed = operand < 0;
        for (int j = 0; j < count; j++) listed = listed || list[j] == operand;
        if (!listed) list[count++] = operand;
    }
    return count;
}

static void find_users(scheduler *s, int count) {
    int list[BK_OPERANDS], listed = 0;
    for (int i = count - 1; i >= 0; i--) {
        status *own = &s->of[i];
        own->needed = own->users > 0 || is_store(&s->source[i]);
        own->first_user = listed;
        listed += own->users;
        own->operands_left = own->needed ? operands_of(s, i, list) : 0;
        for (int k = 0; k < own->operands_left; k++) s->of[list[k]].users++;
    }
    for (int i = 0; i < count; i++) {
        const int operands = s->of[i].needed ? operands_of(s, i, list) : 0;
        for (int k = 0; k < operands; k++) {
            status *operand = &s->of[list[k]];
            s->users[operand->first_user + operand->users_left++] = i;
        }
    }
}

static void claim(scheduler *s, int i) {
    s->of[i].claimed = true;
    s->ready[s->ready_count++] = i;
}

/* Whether running i now takes no more registers. */
static bool is_free_to_run(const scheduler *s, int i) {
    if (s->of[i].claimed || s->of[i].operands_left > 0) return false;
    int list[BK_OPERANDS];
    const int operands = operands_of(s, i, list);
    for (int k = 0; k < operands; k++)
        if (s->of[list[k]].users_left == 1) return true;
    return is_store(&s->source[i]);
}

static void claim_free_users(scheduler *s, int i) {
    const int *users = s->users + s->of[i].first_user;
    for (int k = 0; k < s->of[i].users; k++)
        if (is_free_to_run(s, users[k])) claim(s, users[k]);
}

static void emit(scheduler *s, int i) {
    int list[BK_OPERANDS];
    const int operands = operands_of(s, i, list);
    for (int k = 0; k < operands; k++) {
        status *operand = &s->of[list[k]];
        if (--operand->users_left == 0) s->spare[s->spare_count++] = operand->reg;
        if (operand->users_left == 1) claim_free_users(s, list[k]);
    }
    bk_instruction made = s->source[i];
    for (int k = 0; k < BK_OPERANDS; k++)
        made.operand[k] = made.operand[k] >= 0 ? s->of[made.operand[k]].reg : 0;
    if (!is_store(&made))
        s->of[i].reg = s->spare_count > 0 ? s->spare[--s->spare_count] : s->registers++;
    made.target = s->of[i].reg;
    s->result.instructions[s->result.count++] = made;
    for (int k = 0; k < s->of[i].users; k++)
        s->of[s->users[s->of[i].first_user + k]].operands_left--;
    claim_free_users(s, i);
}

static int missing_operand(const scheduler *s, int i) {
    for (int k = 0; k < BK_OPERANDS; k++) {
        const int operand = s->source[i].operand[k];
        if (operand >= 0 && !s->of[operand].claimed) return operand;
    }
    return -1;
}

static void emit_with_operands(scheduler *s, int root) {
    int depth = 0;
    s->path[depth++] = root;
    while (depth > 0) {
        const int i = s->path[depth - 1], operand = missing_operand(s, i);
        if (operand >= 0) {
            s->path[depth++] = operand;
            continue;
        }
        depth--;
        if (!s->of[i].claimed) claim(s, i);
        while (s->ready_count > 0) emit(s, s->ready[--s->ready_count]);
    }
}

int bk_schedule_code(bk_arena *arena, bk_code *code) {
    const int count = code->count;
    scheduler s = {.source = code->instructions,
                   .of = BK_NEW(arena, status, count),
                   .users = BK_NEW(arena, int, (size_t)count *BK_OPERANDS),
                   .path = BK_NEW(arena, int, count),
                   .ready = BK_NEW(arena, int, count),
                   .spare = BK_NEW(arena, int, count),
                   .registers = 1,
                   .result = {0, BK_NEW(arena, bk_instruction, count)}};
    if (arena->failed) return -1;
    find_users(&s, count);
    for (int i = 0; i < count; i++)
        if (is_store(&s.source[i])) emit_with_operands(&s, i);
    *code = s.result;
    return s.registers;
}
