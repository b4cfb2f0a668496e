#include "io/transfer_file/read.h"

#include "base/error.h"
#include "expr/spelling.h"
#include "io/text/names.h"

#include <stdio.h>
#include <string.h>
#include <strings.h>

bk_status bk_read_quantity(const bk_document *document, const bk_yaml *node, const char *path,
                           const char *key, bk_dimension dimension, double *value) {
    char name[64];
    snprintf(name, sizeof name, "%s.%s", path, key);
    BK_TRY(bk_yaml_expect(document, node, BK_YAML_SCALAR, name));
    bk_error cause;
    if (bk_quantity_read(node->text, dimension, value, &cause) == BK_OK) return BK_OK;
    return BK_FAIL_IN(document, node, "%s: %s", name, cause.message);
}

bool bk_yaml_says(const bk_yaml *node, const char *word) { return !strcasecmp(node->text, word); }

typedef struct {
    const bk_document *document;
    const bk_yaml *map;
    const char *path;
} section;

static bk_status need(section s, const char *key) {
    if (bk_yaml_get(s.map, key)) return BK_OK;
    return BK_FAIL_IN(s.document, s.map, "%s.%s is missing", s.path, key);
}

static bk_status exclude(section s, const char *one, const char *other) {
    if (!bk_yaml_get(s.map, one) || !bk_yaml_get(s.map, other)) return BK_OK;
    return BK_FAIL_IN(s.document, bk_yaml_get(s.map, other), "%s: give %s or %s, not both", s.path,
                      one, other);
}

typedef enum { ANY_SIGN, NOT_NEGATIVE, POSITIVE } sign;

/* Leaves the value alone where the key is absent. */
static bk_status read_key(section s, const char *key, bk_dimension dimension, sign wanted,
                          double *value) {
    const bk_yaml *node = bk_yaml_get(s.map, key);
    if (!node) return BK_OK;
    BK_TRY(bk_read_quantity(s.document, node, s.path, key, dimension, value));
    if (wanted == ANY_SIGN || *value > 0 || (wanted == NOT_NEGATIVE && *value == 0)) return BK_OK;
    return BK_FAIL_IN(s.document, node, "%s.%s must be %s", s.path, key,
                      wanted == POSITIVE ? "above zero" : "zero or more");
}

/* The place of the node's text among `words`, which ends with NULL. */
static bk_status read_word(const bk_document *document, const bk_yaml *node, const char *name,
                           const char *const *words, int *index) {
    BK_TRY(bk_yaml_expect(document, node, BK_YAML_SCALAR, name));
    bk_nearest nearest = {.wanted = node->text};
    char all[128] = "";
    for (*index = 0; words[*index]; ++*index) {
        if (bk_yaml_says(node, words[*index])) return BK_OK;
        bk_nearest_offer(&nearest, words[*index]);
        const size_t used = strlen(all);
        snprintf(all + used, sizeof all - used, "%s%s", used ? ", " : "", words[*index]);
    }
    return BK_FAIL_IN(document, node, "%s: '%.*s' is not one of %s%s", name, BK_EXCERPT(node->text),
                      all, nearest.hint);
}

static bk_status read_body(const bk_document *document, const bk_yaml *node, bk_body *body) {
    static const char *const keys[] = {"name", "mu", "radius", "j2", "j3", "j4", NULL};
    const section s = {document, node, "transfer.body"};
    const bk_yaml *name = node->kind == BK_YAML_MAP ? bk_yaml_get(node, "name") : node;
    const char *names[BK_UNNAMED + 1] = {0};
    for (int id = 0; id < BK_UNNAMED; id++) names[id] = bk_body_of((bk_body_id)id)->name;
    int id = BK_UNNAMED;
    if (name) BK_TRY(read_word(document, name, s.path, names, &id));
    *body = *bk_body_of((bk_body_id)id);
    if (node == name) return BK_OK;
    BK_TRY(bk_yaml_expect_keys(document, node, keys, s.path));
    if (!name) BK_TRY(need(s, "mu"));
    BK_TRY(read_key(s, "mu", BK_GRAVITY, POSITIVE, &body->mu));
    BK_TRY(read_key(s, "radius", BK_LENGTH, POSITIVE, &body->radius));
    for (int n = 2; n <= BK_HIGHEST_ZONAL; n++)
        BK_TRY(read_key(s, keys[n + 1], BK_PURE, ANY_SIGN, &body->zonal[n]));
    return BK_OK;
}

static bk_status read_tanks(section s, bk_transfer *transfer) {
    double propellant = transfer->mass;
    BK_TRY(exclude(s, "dry_mass", "propellant"));
    BK_TRY(read_key(s, "propellant", BK_MASS, POSITIVE, &propellant));
    transfer->dry_mass = transfer->mass - propellant;
    BK_TRY(read_key(s, "dry_mass", BK_MASS, NOT_NEGATIVE, &transfer->dry_mass));
    if (transfer->dry_mass >= 0 && transfer->dry_mass < transfer->mass) return BK_OK;
    const char *key = transfer->dry_mass < 0 ? "propellant" : "dry_mass";
    return BK_FAIL_IN(s.document, bk_yaml_get(s.map, key), "%s.%s must be less than the mass",
                      s.path, key);
}

static bk_status read_spacecraft(section s, bk_transfer *transfer) {
    static const char *const keys[] = {
        "mass",     "thrust",     "isp",           "exhaust_velocity",
        "dry_mass", "propellant", "solar_falloff", NULL};
    BK_TRY(bk_yaml_expect_keys(s.document, s.map, keys, s.path));
    BK_TRY(need(s, "mass"));
    BK_TRY(need(s, "thrust"));
    BK_TRY(exclude(s, "isp", "exhaust_velocity"));
    if (!bk_yaml_get(s.map, "exhaust_velocity")) BK_TRY(need(s, "isp"));
    double isp = 0;
    BK_TRY(read_key(s, "mass", BK_MASS, POSITIVE, &transfer->mass));
    BK_TRY(read_key(s, "thrust", BK_FORCE, POSITIVE, &transfer->thrust));
    BK_TRY(read_key(s, "isp", BK_TIME, POSITIVE, &isp));
    transfer->exhaust_velocity = isp * BK_STANDARD_GRAVITY;
    BK_TRY(read_key(s, "exhaust_velocity", BK_SPEED, POSITIVE, &transfer->exhaust_velocity));
    BK_TRY(read_key(s, "solar_falloff", BK_PURE, NOT_NEGATIVE, &transfer->falloff));
    const bk_yaml *falloff = bk_yaml_get(s.map, "solar_falloff");
    const bool like_sun = bk_body_like(&transfer->body) == BK_SUN;
    if (transfer->falloff > 4)
        return BK_FAIL_IN(s.document, falloff, "%s.solar_falloff must be at most 4", s.path);
    if (transfer->falloff > 0 && transfer->body.id == BK_UNNAMED && !like_sun)
        return BK_FAIL_IN(s.document, falloff,
                          "%s.solar_falloff needs a body with a name, to find the Sun", s.path);
    return read_tanks(s, transfer);
}

static bool is_endless(const bk_yaml *node) {
    return bk_yaml_says(node, "inf") || bk_yaml_says(node, ".inf") || bk_yaml_says(node, "∞");
}

/* One value, or [low, high]. */
static bk_status read_interval(section s, const char *key, bk_dimension dimension,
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

static bk_status read_goal(section s, bk_transfer *transfer) {
    static const char *const goals[] = {"time", "fuel", NULL};
    const bk_yaml *goal = bk_yaml_get(s.map, "minimize"),
                  *duration = bk_yaml_get(s.map, "duration");
    int index = 0;
    BK_TRY(read_word(s.document, goal, "transfer.minimize", goals, &index));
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

enum { J2, J3, J4, ECLIPSE, SUN, MOON, PERTURBATIONS };

/* NULL where the body can have that perturbation. */
static const char *objection(const bk_body *body, int kind) {
    if (kind <= J4 && body->zonal[kind + 2] == 0) return "needs its value in transfer.body";
    if (kind <= J4) return body->radius > 0 ? NULL : "needs transfer.body.radius";
    if (kind == MOON) return body->id == BK_EARTH ? NULL : "needs the body earth";
    if (body->id == BK_SUN) return "cannot act on an orbit about the Sun";
    return body->id == BK_UNNAMED ? "needs a body with a name, as in {name: earth, mu: ...}" : NULL;
}

static bk_status read_perturbations(section s, bk_transfer *transfer) {
    static const char *const words[] = {"j2", "j3", "j4", "eclipse", "sun", "moon", NULL};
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
        BK_TRY(read_word(s.document, item, "transfer.perturbations", words, &kind));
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
    return BK_OK;
}

static bk_status read_shadow(section s, bk_transfer *transfer) {
    static const char *const edges[] = {"umbra", "half", "penumbra", NULL};
    const bk_yaml *edge = bk_yaml_get(s.map, "shadow"), *list = bk_yaml_get(s.map, "perturbations");
    if (!edge) return BK_OK;
    int place = 0;
    BK_TRY(read_word(s.document, edge, "transfer.shadow", edges, &place));
    transfer->shadow_edge = place - 1;
    /* A setting may turn off the eclipses of a file that has them. */
    if (transfer->eclipse || (list && list->setting && !edge->setting)) return BK_OK;
    return BK_FAIL_IN(s.document, edge,
                      "transfer.shadow has no effect without eclipse in transfer.perturbations");
}

static bk_status read_epoch(section s, bk_transfer *transfer) {
    const bk_yaml *node = bk_yaml_get(s.map, "epoch");
    BK_TRY(bk_yaml_expect(s.document, node, BK_YAML_SCALAR, "transfer.epoch"));
    transfer->dated = node != NULL;
    const char *text = node ? node->text : "2000-01-01T12:00:00";
    const char *fault = bk_epoch_parse(text, &transfer->epoch);
    if (fault)
        return BK_FAIL_IN(s.document, node, "transfer.epoch: '%.*s' %s", BK_EXCERPT(text), fault);
    const double year = 2000 + (transfer->epoch.day - 2451545) / 365.25;
    if (year < 1000 || year > 3000)
        return BK_FAIL_IN(s.document, node,
                          "transfer.epoch: the ephemerides hold only from the year 1000 to 3000");
    if (node || !(bk_transfer_sees_sun(transfer) || transfer->moon_gravity)) return BK_OK;
    return BK_FAIL_IN(s.document, s.map,
                      "transfer.epoch is missing; it is needed to place the Sun and the Moon");
}

static bk_status read_floor(section s, bk_transfer *transfer) {
    double altitude = 0;
    BK_TRY(read_key(s, "min_altitude", BK_LENGTH, NOT_NEGATIVE, &altitude));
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

bk_status bk_transfer_read(const bk_document *document, bk_transfer *transfer) {
    static const char *const top_keys[] = {"name", "description", "transfer", NULL};
    static const char *const keys[] = {"body",     "spacecraft", "from",         "to",
                                       "minimize", "duration",   "revolutions",  "perturbations",
                                       "epoch",    "shadow",     "min_altitude", NULL};
    enum { NEEDED_KEYS = 5 };
    const section s = {document, bk_yaml_get(document->root, "transfer"), "transfer"};
    BK_TRY(refuse_strays(document, keys));
    BK_TRY(bk_yaml_expect_keys(document, document->root, top_keys, "a transfer file"));
    if (!s.map) return BK_FAIL_IN(document, document->root, "the key 'transfer' is missing");
    BK_TRY(bk_yaml_expect_keys(document, s.map, keys, s.path));
    for (int i = 0; i < NEEDED_KEYS; i++) BK_TRY(need(s, keys[i]));
    BK_TRY(read_body(document, bk_yaml_get(s.map, "body"), &transfer->body));
    const section craft = {document, bk_yaml_get(s.map, "spacecraft"), "transfer.spacecraft"};
    BK_TRY(read_spacecraft(craft, transfer));
    BK_TRY(read_goal(s, transfer));
    BK_TRY(read_perturbations(s, transfer));
    BK_TRY(read_shadow(s, transfer));
    BK_TRY(read_epoch(s, transfer));
    BK_TRY(read_floor(s, transfer));
    return bk_read_ends(document, s.map, transfer);
}
