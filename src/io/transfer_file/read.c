#include "io/transfer_file/read.h"

#include "base/error.h"
#include "expr/spelling.h"

#include <string.h>

static bk_status read_body(bk_document *document, const bk_yaml *node, bk_body *body) {
    static const char *const keys[] = {"name", "mu", "radius", "j2", "j3", "j4", NULL};
    const bk_keys s = {document, node, "transfer.body"};
    const bk_yaml *name = node->kind == BK_YAML_MAP ? bk_yaml_get(node, "name") : node;
    const char *names[BK_UNNAMED + 1] = {0};
    for (int id = 0; id < BK_UNNAMED; id++) names[id] = bk_body_of((bk_body_id)id)->name;
    int id = BK_UNNAMED;
    if (name) BK_TRY(bk_read_word(document, name, s.path, names, &id));
    *body = *bk_body_of((bk_body_id)id);
    if (node == name) return BK_OK;
    BK_TRY(bk_yaml_expect_keys(document, node, keys, s.path));
    if (!name) BK_TRY(bk_need(s, "mu"));
    BK_TRY(bk_read_key(s, "mu", BK_GRAVITY, BK_POSITIVE, &body->mu));
    BK_TRY(bk_read_key(s, "radius", BK_LENGTH, BK_POSITIVE, &body->radius));
    for (int n = 2; n <= BK_HIGHEST_ZONAL; n++)
        BK_TRY(bk_read_key(s, keys[n + 1], BK_PURE, BK_ANY_SIGN, &body->zonal[n]));
    return BK_OK;
}

static bool is_endless(const bk_yaml *node) {
    return bk_yaml_says(node, "inf") || bk_yaml_says(node, ".inf") || bk_yaml_says(node, "∞");
}

/* One value, or [low, high]. */
static bk_status read_interval(bk_keys s, const char *key, bk_dimension dimension,
                               bk_interval *interval) {
    const bk_yaml *node = bk_yaml_get(s.map, key);
    *interval = (bk_interval){0, INFINITY};
    if (!node || bk_yaml_says(node, "auto") || bk_yaml_says(node, "free")) return BK_OK;
    const bool pair = node->kind == BK_YAML_LIST;
    if (pair && node->count != 2)
        return BK_FAIL_IN(s.document, node, "transfer.%s must be one value or [low, high]", key);
    const bk_yaml *low = pair ? node->entries[0].value : node;
    const bk_yaml *high = pair ? node->entries[1].value : node;
    BK_TRY(bk_read_quantity(s.document, low, s.path, key, dimension, &interval->low));
    if (!is_endless(high))
        BK_TRY(bk_read_quantity(s.document, high, s.path, key, dimension, &interval->high));
    if (interval->low < 0) return BK_FAIL_IN(s.document, low, "transfer.%s is negative", key);
    if (interval->low <= interval->high) return BK_OK;
    return BK_FAIL_IN(s.document, node, "transfer.%s: the low end is above the high one", key);
}

static bk_status read_goal(bk_keys s, bk_transfer *transfer) {
    static const char *const goals[] = {"time", "fuel", NULL};
    const bk_yaml *goal = bk_yaml_get(s.map, "minimize"),
                  *duration = bk_yaml_get(s.map, "duration");
    int index = 0;
    BK_TRY(bk_read_word(s.document, goal, "transfer.minimize", goals, &index));
    transfer->least_fuel = index == 1;
    BK_TRY(read_interval(s, "duration", BK_TIME, &transfer->duration));
    BK_TRY(read_interval(s, "revolutions", BK_PURE, &transfer->revolutions));
    if (transfer->duration.high == 0)
        return BK_FAIL_IN(s.document, duration, "transfer.duration must be above zero");
    if (transfer->least_fuel && isinf(transfer->duration.high))
        return BK_FAIL_IN(s.document, duration ? duration : goal,
                          "transfer.duration is needed, with an upper limit, to minimize fuel: "
                          "more time always saves some");
    if (!transfer->least_fuel && transfer->duration.low == transfer->duration.high)
        return BK_FAIL_IN(s.document, duration,
                          "transfer.duration is fixed, so time cannot be minimized; give "
                          "[low, high] or minimize fuel");
    return BK_OK;
}

enum { J2, J3, J4, ECLIPSE, SUN, MOON, DRAG, RADIATION, PERTURBATIONS };

/* NULL where the body can have that perturbation. */
static const char *objection(const bk_body *body, int kind) {
    if (kind <= J4 && body->zonal[kind + 2] == 0) return "needs its value in transfer.body";
    if (kind <= J4) return body->radius > 0 ? NULL : "needs transfer.body.radius";
    if (kind == MOON) return body->id == BK_EARTH ? NULL : "needs the body earth";
    if (kind == DRAG && body->id != BK_SUN)
        return body->radius > 0 ? NULL : "needs transfer.body.radius";
    if (kind == RADIATION && bk_body_like(body) == BK_SUN) return NULL;
    if (body->id == BK_SUN) return "cannot act on an orbit about the Sun";
    return body->id == BK_UNNAMED ? "needs a body with a name, as in {name: earth, mu: ...}" : NULL;
}

static bk_status read_perturbations(bk_keys s, bk_transfer *transfer) {
    static const char *const words[] = {"j2",   "j3",   "j4",        "eclipse", "sun",
                                        "moon", "drag", "radiation", NULL};
    const bk_yaml *list = bk_yaml_get(s.map, "perturbations");
    if (list && bk_yaml_says(list, "none")) list = NULL;
    const bool lone = list && list->kind == BK_YAML_SCALAR;
    if (lone && strpbrk(list->text, ", +"))
        return BK_FAIL_IN(s.document, list,
                          "transfer.perturbations: write a list, as in [j2, eclipse], not '%.*s'",
                          BK_EXCERPT(list->text));
    if (!lone) BK_TRY(bk_yaml_expect(s.document, list, BK_YAML_LIST, "transfer.perturbations"));
    bool acts[PERTURBATIONS + 1] = {0};
    for (int i = 0; list && i < (lone ? 1 : list->count); i++) {
        const bk_yaml *item = lone ? list : list->entries[i].value;
        int kind = 0;
        BK_TRY(bk_read_word(s.document, item, "transfer.perturbations", words, &kind));
        const char *cause = acts[kind] ? "is listed twice" : objection(&transfer->body, kind);
        if (cause)
            return BK_FAIL_IN(s.document, item, "transfer.perturbations: %s %s", item->text, cause);
        acts[kind] = true;
    }
    for (int kind = J2; kind <= J4; kind++)
        if (!acts[kind]) transfer->body.zonal[kind + 2] = 0;
    transfer->eclipse = acts[ECLIPSE];
    transfer->sun_gravity = acts[SUN];
    transfer->moon_gravity = acts[MOON];
    return bk_read_surfaces(s, acts[DRAG], acts[RADIATION], transfer);
}

static bk_status read_shadow(bk_keys s, bk_transfer *transfer) {
    static const char *const edges[] = {"umbra", "half", "penumbra", NULL};
    const bk_yaml *edge = bk_yaml_get(s.map, "shadow"), *list = bk_yaml_get(s.map, "perturbations");
    if (!edge) return BK_OK;
    int place = 0;
    BK_TRY(bk_read_word(s.document, edge, "transfer.shadow", edges, &place));
    transfer->shadow_edge = place - 1;
    /* A setting may turn off the eclipses of a file that has them. */
    if (bk_transfer_has_shadow(transfer) || (list && list->setting && !edge->setting)) return BK_OK;
    return BK_FAIL_IN(s.document, edge,
                      "transfer.shadow has no effect without eclipse in transfer.perturbations");
}

static bk_status read_epoch(bk_keys s, bk_transfer *transfer) {
    static const char name[] = "transfer.epoch";
    const bk_yaml *node = bk_yaml_get(s.map, "epoch");
    transfer->dated = node != NULL;
    if (!node)
        return bk_read_date(s.document, &(bk_yaml){BK_YAML_SCALAR, .text = "2000-01-01T12:00:00"},
                            name, &transfer->epoch);
    if (node->kind != BK_YAML_LIST) return bk_read_date(s.document, node, name, &transfer->epoch);
    if (node->count != 2)
        return BK_FAIL_IN(s.document, node, "%s must be one date or [earliest, latest]", name);
    bk_epoch latest;
    BK_TRY(bk_read_date(s.document, node->entries[0].value, name, &transfer->epoch));
    BK_TRY(bk_read_date(s.document, node->entries[1].value, name, &latest));
    transfer->window.high = bk_days_between(transfer->epoch, latest);
    if (transfer->window.high >= 0) return BK_OK;
    return BK_FAIL_IN(s.document, node, "%s: the earliest date is after the latest", name);
}

static bk_status read_oem_version(bk_keys s, bk_transfer *transfer) {
    double version = 2;
    BK_TRY(bk_read_key(s, "oem_version", BK_PURE, BK_ANY_SIGN, &version));
    transfer->oem_version = version == 1 ? 1 : 2;
    if (version == transfer->oem_version) return BK_OK;
    return BK_FAIL_IN(s.document, bk_yaml_get(s.map, "oem_version"),
                      "transfer.oem_version must be 1.0 or 2.0");
}

static bk_status read_floor(bk_keys s, bk_transfer *transfer) {
    double altitude = 0;
    BK_TRY(bk_read_key(s, "min_altitude", BK_LENGTH, BK_NOT_NEGATIVE, &altitude));
    transfer->floor = transfer->body.radius + altitude;
    if (altitude == 0 || transfer->body.radius > 0) return BK_OK;
    return BK_FAIL_IN(s.document, bk_yaml_get(s.map, "min_altitude"),
                      "transfer.min_altitude needs transfer.body.radius");
}

/* Finds a key that has lost its indentation, or the start of its path. */
static bk_status refuse_strays(const bk_document *document, const char *const *keys) {
    for (int i = 0; i < document->root->count; i++) {
        const bk_yaml *key = document->root->entries[i].key;
        for (const char *const *own = keys; *own; own++)
            if (!strcmp(key->text, *own))
                return BK_FAIL_IN(document, key, "'%s' belongs under 'transfer:', as transfer.%s",
                                  *own, *own);
    }
    return BK_OK;
}

bool bk_means_transfer(const bk_yaml *root) {
    if (bk_yaml_get(root, "transfer")) return true;
    if (bk_yaml_get(root, "states") || bk_yaml_get(root, "phases")) return false;
    for (int i = 0; i < root->count; i++)
        if (bk_yaml_get(root->entries[i].value, "spacecraft")) return true;
    return bk_yaml_get(root, "spacecraft") != NULL;
}

bk_status bk_transfer_read(bk_document *document, bk_transfer *transfer) {
    static const char *const top_keys[] = {"name", "description", "transfer", NULL};
    static const char *const keys[] = {"body",     "spacecraft", "from",         "to",
                                       "minimize", "duration",   "revolutions",  "perturbations",
                                       "epoch",    "shadow",     "min_altitude", "atmosphere",
                                       "kernels",  "flybys",     "oem_version",  NULL};
    enum { NEEDED_KEYS = 5 };
    const bk_keys s = {document, bk_yaml_get(document->root, "transfer"), "transfer"};
    BK_TRY(refuse_strays(document, keys));
    BK_TRY(bk_yaml_expect_keys(document, document->root, top_keys, "a transfer file"));
    if (!s.map) return BK_FAIL_IN(document, document->root, "the key 'transfer' is missing");
    BK_TRY(bk_yaml_expect_keys(document, s.map, keys, s.path));
    for (int i = 0; i < NEEDED_KEYS; i++) BK_TRY(bk_need(s, keys[i]));
    BK_TRY(read_body(document, bk_yaml_get(s.map, "body"), &transfer->body));
    BK_TRY(bk_read_spacecraft(s, transfer));
    BK_TRY(read_goal(s, transfer));
    BK_TRY(read_perturbations(s, transfer));
    BK_TRY(read_shadow(s, transfer));
    BK_TRY(read_epoch(s, transfer));
    BK_TRY(read_floor(s, transfer));
    BK_TRY(read_oem_version(s, transfer));
    BK_TRY(bk_read_kernels(s, transfer));
    BK_TRY(bk_read_ends(s, transfer));
    BK_TRY(bk_read_flybys(s, transfer));
    if (!transfer->dated && (bk_transfer_sees_sun(transfer) || transfer->moon_gravity))
        return BK_FAIL_IN(document, s.map,
                          "transfer.epoch is missing; it is needed to place the Sun and the Moon");
    return bk_check_ends(s, transfer);
}
