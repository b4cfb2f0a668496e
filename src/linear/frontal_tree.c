#include "linear/frontal_tree.h"

#include "base/arena.h"
#include "base/reduce.h"
#include "linear/frontal.h"

#include <stdlib.h>

enum { MOST_LEVELS = 32, PACKET = 1 << 14 };

/* In order of gravity. */
typedef enum { SOUND, SINGULAR, NO_MEMORY } health;

typedef struct {
    double negatives;
    int health, size, entry_count, unused;
} summary;

/* What a block of ranks has left: its unknowns by group and key, and their Schur complement. */
typedef struct {
    summary about;
    bk_shared_unknown *unknowns;
    bk_entry *entries;
} complement;

/* One rank's own part, or the join of this rank's block with the next. */
typedef struct {
    bk_arena arena;
    bk_frontal *frontal;
    int size;
    const bk_shared_unknown *unknowns;
    int *order;           /* of the unknowns, by group and key */
    int *left, left_size; /* those that it does not eliminate */
    struct {
        int size, *places; /* here, of the unknowns that it left */
    } halves[2];
    int partner; /* the first rank of the second half */
    double *x, *buffer;
} node;

struct bk_frontal_tree {
    MPI_Comm comm;
    int rank, ranks, parent, node_count;
    bool is_factored;
    bk_arena passing; /* the complements of one factorisation */
    node nodes[MOST_LEVELS];
};

static int compare(const bk_shared_unknown *a, const bk_shared_unknown *b) {
    return a->group != b->group ? a->group - b->group : a->key - b->key;
}

typedef struct {
    bk_shared_unknown unknown;
    int index;
} indexed;

static int compare_indexed(const void *a, const void *b) { return compare(a, b); }

/* For the block of `width` ranks from this one. Its groups are numbered afresh, without gaps. */
static bool create_frontal(const bk_frontal_tree *tree, node *n, int width, int entries,
                           const int *rows, const int *columns) {
    int *groups = BK_NEW(&n->arena, int, n->size), count = 0;
    n->left = BK_NEW(&n->arena, int, n->size);
    n->buffer = BK_NEW(&n->arena, double, n->size);
    if (n->arena.failed) return false;
    for (int k = 0; k < n->size; k++) {
        count += !k || n->unknowns[n->order[k]].group != n->unknowns[n->order[k - 1]].group;
        groups[n->order[k]] = count - 1;
    }
    for (int i = 0; i < n->size; i++)
        if (n->unknowns[i].first_rank < tree->rank ||
            n->unknowns[i].last_rank >= tree->rank + width)
            groups[i] = count;
    n->frontal = bk_frontal_create(n->size, groups, count, entries, rows, columns);
    return n->frontal != NULL;
}

static bool set_up_leaf(const bk_frontal_tree *tree, node *leaf, int entries, const int *rows,
                        const int *columns) {
    indexed *sorted = BK_NEW(&leaf->arena, indexed, leaf->size);
    leaf->order = BK_NEW(&leaf->arena, int, leaf->size);
    if (leaf->arena.failed) return false;
    for (int i = 0; i < leaf->size; i++) sorted[i] = (indexed){leaf->unknowns[i], i};
    qsort(sorted, (size_t)leaf->size, sizeof *sorted, compare_indexed);
    for (int k = 0; k < leaf->size; k++) leaf->order[k] = sorted[k].index;
    return create_frontal(tree, leaf, 1, entries, rows, columns);
}

bk_frontal_tree *bk_frontal_tree_create(MPI_Comm comm, int size, const bk_shared_unknown *unknowns,
                                        int entries, const int *rows, const int *columns) {
    bk_frontal_tree *tree = calloc(1, sizeof *tree);
    if (!tree) return NULL;
    tree->comm = comm;
    MPI_Comm_rank(comm, &tree->rank);
    MPI_Comm_size(comm, &tree->ranks);
    tree->parent = tree->rank & (tree->rank - 1);
    tree->node_count = 1;
    for (int half = 1; !(tree->rank & half) && tree->rank + half < tree->ranks; half *= 2)
        tree->node_count++;
    tree->nodes[0] = (node){.size = size, .unknowns = unknowns};
    if (!set_up_leaf(tree, tree->nodes, entries, rows, columns)) bk_frontal_tree_destroy(&tree);
    return tree;
}

static void free_node(node *n) {
    bk_frontal_destroy(&n->frontal);
    bk_arena_free(&n->arena);
}

void bk_frontal_tree_destroy(bk_frontal_tree **tree) {
    if (!*tree) return;
    for (int level = 0; level < (*tree)->node_count; level++) free_node(&(*tree)->nodes[level]);
    free(*tree);
    *tree = NULL;
}

/* Renumbers the entries and adds up repeats, which would otherwise grow with the block. */
static bool pack(node *n, bk_arena *arena, complement *out) {
    int count = 0;
    const bk_entry *entries = bk_frontal_complement(n->frontal, &count);
    int *renamed = BK_NEW(arena, int, n->size), *latest = BK_NEW(arena, int, n->size);
    int *head = BK_NEW(arena, int, n->size), *next = BK_NEW(arena, int, count + 1);
    out->unknowns = BK_NEW(arena, bk_shared_unknown, n->size);
    out->entries = BK_NEW(arena, bk_entry, count);
    if (arena->failed) return false;
    n->left_size = 0;
    for (int k = 0; k < n->size; k++) {
        const int i = n->order[k];
        if (bk_frontal_has_eliminated(n->frontal, i)) continue;
        out->unknowns[n->left_size] = n->unknowns[i];
        n->left[renamed[i] = n->left_size++] = i;
    }
    /* Each row's entries form a list. The links count from 1, and so does `latest`. */
    for (int e = 0; e < count; e++) {
        const int a = renamed[entries[e].row], b = renamed[entries[e].column], row = a > b ? a : b;
        next[e + 1] = head[row];
        head[row] = e + 1;
    }
    int packed = 0;
    for (int row = 0; row < n->left_size; row++)
        for (int link = head[row], row_start = packed; link; link = next[link]) {
            const bk_entry *e = &entries[link - 1];
            const int column = renamed[e->row] + renamed[e->column] - row;
            if (latest[column] <= row_start) {
                out->entries[packed] = (bk_entry){row, column, 0};
                latest[column] = ++packed;
            }
            out->entries[latest[column] - 1].value += e->value;
        }
    out->about.size = n->left_size;
    out->about.entry_count = packed;
    return true;
}

static health factor_node(bk_frontal_tree *tree, node *n, const double *values, complement *out) {
    int negatives = 0;
    if (bk_frontal_factor(n->frontal, values, &negatives) != BK_OK) return NO_MEMORY;
    if (negatives < 0) return SINGULAR;
    out->about.negatives += negatives;
    const bool is_root = tree->rank == 0 && n == &tree->nodes[tree->node_count - 1];
    return is_root || pack(n, &tree->passing, out) ? SOUND : NO_MEMORY;
}

/* Merges the two sorted lists of unknowns. */
static bool list_unknowns(node *n, const complement *halves) {
    const int most = halves[0].about.size + halves[1].about.size;
    bk_shared_unknown *unknowns = BK_NEW(&n->arena, bk_shared_unknown, most);
    n->unknowns = unknowns;
    n->order = BK_NEW(&n->arena, int, most);
    n->x = BK_NEW(&n->arena, double, most);
    for (int h = 0; h < 2; h++) n->halves[h].places = BK_NEW(&n->arena, int, halves[h].about.size);
    if (n->arena.failed) return false;
    int *const done[] = {&n->halves[0].size, &n->halves[1].size};
    for (; *done[0] + *done[1] < most; n->size++) {
        const int lead =
            *done[0] == halves[0].about.size ? 1
            : *done[1] == halves[1].about.size
                ? -1
                : compare(halves[0].unknowns + *done[0], halves[1].unknowns + *done[1]);
        for (int h = 0; h < 2; h++) {
            if (h ? lead < 0 : lead > 0) continue;
            unknowns[n->size] = halves[h].unknowns[*done[h]];
            n->halves[h].places[(*done[h])++] = n->size;
        }
        n->order[n->size] = n->size;
    }
    return true;
}

static health join(bk_frontal_tree *tree, node *n, const complement *halves, complement *out) {
    const int count = halves[0].about.entry_count + halves[1].about.entry_count;
    int *rows = BK_NEW(&n->arena, int, count), *columns = BK_NEW(&n->arena, int, count), next = 0;
    double *values = BK_NEW(&n->arena, double, count);
    if (!list_unknowns(n, halves)) return NO_MEMORY;
    for (int h = 0; h < 2; h++)
        for (int e = 0; e < halves[h].about.entry_count; e++, next++) {
            rows[next] = n->halves[h].places[halves[h].entries[e].row];
            columns[next] = n->halves[h].places[halves[h].entries[e].column];
            values[next] = halves[h].entries[e].value;
        }
    if (!create_frontal(tree, n, 2 * (n->partner - tree->rank), count, rows, columns))
        return NO_MEMORY;
    return factor_node(tree, n, values, out);
}

/* In packets, so that a rank with no memory for the bytes can still take them and drop them. */
static void pass(const bk_frontal_tree *tree, int rank, void *bytes, size_t count) {
    char dropped[PACKET];
    for (size_t done = 0; done < count; done += PACKET) {
        const int size = (int)(count - done < PACKET ? count - done : PACKET);
        char *packet = bytes ? (char *)bytes + done : dropped;
        if (rank < tree->rank)
            MPI_Send(packet, size, MPI_BYTE, rank, BK_TAG_BOUNDARY, tree->comm);
        else
            MPI_Recv(packet, size, MPI_BYTE, rank, BK_TAG_BOUNDARY, tree->comm, MPI_STATUS_IGNORE);
    }
}

/* To a lower rank, or from a higher one. */
static void pass_complement(bk_frontal_tree *tree, int rank, complement *c) {
    pass(tree, rank, &c->about, sizeof c->about);
    if (c->about.health != SOUND) return;
    if (rank > tree->rank) {
        c->unknowns = BK_NEW(&tree->passing, bk_shared_unknown, c->about.size);
        c->entries = BK_NEW(&tree->passing, bk_entry, c->about.entry_count);
        if (tree->passing.failed) c->about.health = NO_MEMORY;
    }
    pass(tree, rank, c->unknowns, sizeof *c->unknowns * (size_t)c->about.size);
    pass(tree, rank, c->entries, sizeof *c->entries * (size_t)c->about.entry_count);
}

bk_status bk_frontal_tree_factor(bk_frontal_tree *tree, const double *values, double *negatives) {
    complement own = {.about.negatives = *negatives};
    own.about.health = factor_node(tree, tree->nodes, values, &own);
    for (int level = 1; level < tree->node_count; level++) {
        node *n = &tree->nodes[level];
        free_node(n);
        *n = (node){.partner = tree->rank + (1 << (level - 1))};
        complement halves[2] = {own};
        pass_complement(tree, n->partner, &halves[1]);
        own.about.negatives += halves[1].about.negatives;
        if (halves[1].about.health > own.about.health) own.about.health = halves[1].about.health;
        if (own.about.health == SOUND) own.about.health = join(tree, n, halves, &own);
    }
    if (tree->rank) pass_complement(tree, tree->parent, &own);
    bk_arena_free(&tree->passing);
    MPI_Bcast(&own.about, sizeof own.about, MPI_BYTE, 0, tree->comm);
    tree->is_factored = own.about.health == SOUND;
    *negatives = tree->is_factored ? own.about.negatives : -1;
    return own.about.health == NO_MEMORY ? BK_ERR_MEMORY : BK_OK;
}

static void send_values(const bk_frontal_tree *tree, int rank, const node *n, const double *x,
                        int count, const int *places) {
    for (int k = 0; k < count; k++) n->buffer[k] = x[places[k]];
    MPI_Send(n->buffer, count, MPI_DOUBLE, rank, BK_TAG_BOUNDARY, tree->comm);
}

static void receive_values(const bk_frontal_tree *tree, int rank, const node *n, int count) {
    MPI_Recv(n->buffer, count, MPI_DOUBLE, rank, BK_TAG_BOUNDARY, tree->comm, MPI_STATUS_IGNORE);
}

void bk_frontal_tree_solve(const bk_frontal_tree *tree, double *x) {
    if (!tree->is_factored) return;
    const node *const leaf = tree->nodes, *const top = leaf + tree->node_count - 1;
    bk_frontal_forward(leaf->frontal, x);
    for (const node *n = leaf + 1; n <= top; n++) {
        const double *below = n - 1 == leaf ? x : n[-1].x;
        for (int i = 0; i < n->size; i++) n->x[i] = 0;
        for (int k = 0; k < n->halves[0].size; k++)
            n->x[n->halves[0].places[k]] = below[n[-1].left[k]];
        receive_values(tree, n->partner, n, n->halves[1].size);
        for (int k = 0; k < n->halves[1].size; k++) n->x[n->halves[1].places[k]] += n->buffer[k];
        bk_frontal_forward(n->frontal, n->x);
    }
    if (tree->rank) {
        double *highest = top == leaf ? x : top->x;
        send_values(tree, tree->parent, top, highest, top->left_size, top->left);
        receive_values(tree, tree->parent, top, top->left_size);
        for (int k = 0; k < top->left_size; k++) highest[top->left[k]] = top->buffer[k];
    }
    for (const node *n = top; n > leaf; n--) {
        double *below = n - 1 == leaf ? x : n[-1].x;
        bk_frontal_backward(n->frontal, n->x);
        send_values(tree, n->partner, n, n->x, n->halves[1].size, n->halves[1].places);
        for (int k = 0; k < n->halves[0].size; k++)
            below[n[-1].left[k]] = n->x[n->halves[0].places[k]];
    }
    bk_frontal_backward(leaf->frontal, x);
}
