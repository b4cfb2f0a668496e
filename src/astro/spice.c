#include "astro/spice.h"

#include "astro/units.h"
#include "base/error.h"

#ifdef BK_HAS_SPICE

#include <SpiceUsr.h>
#include <pthread.h>
#include <stdio.h>
#include <string.h>

enum { WORD_ROOM = 256, MESSAGE_ROOM = 1841 };

static pthread_mutex_t cspice_lock = PTHREAD_MUTEX_INITIALIZER;

typedef struct {
    const bk_kernels *kernels;
    int loaded;
    char action[WORD_ROOM], device[WORD_ROOM]; /* what the host had CSPICE do on an error */
} visit;

static bk_status take_error(const char *what, bk_error *error) {
    if (!failed_c()) return BK_OK;
    char message[MESSAGE_ROOM];
    getmsg_c("LONG", sizeof message, message);
    reset_c();
    return BK_FAIL(error, BK_ERR_INPUT, "%s: %s", what, message);
}

/* Call `leave` whatever this returns. */
static bk_status enter(const bk_kernels *kernels, visit *v, bk_error *error) {
    pthread_mutex_lock(&cspice_lock);
    *v = (visit){.kernels = kernels};
    erract_c("GET", sizeof v->action, v->action);
    errdev_c("GET", sizeof v->device, v->device);
    erract_c("SET", 0, (char[]){"RETURN"});
    errdev_c("SET", 0, (char[]){"NULL"});
    for (const char *path = kernels ? kernels->paths : NULL; kernels && v->loaded < kernels->count;
         path += strlen(path) + 1) {
        furnsh_c(path);
        v->loaded++;
        BK_TRY(take_error(path, error));
    }
    return BK_OK;
}

static void leave(visit *v) {
    const char *path = v->loaded ? v->kernels->paths : NULL;
    for (int i = 0; i < v->loaded; i++, path += strlen(path) + 1) unload_c(path), reset_c();
    erract_c("SET", 0, v->action);
    errdev_c("SET", 0, v->device);
    pthread_mutex_unlock(&cspice_lock);
}

bk_status bk_spice_check(const bk_kernels *kernels, bk_error *error) {
    visit v;
    const bk_status status = enter(kernels, &v, error);
    leave(&v);
    return status;
}

/* Whether a loaded kernel has a segment of the body's, or one about it. */
static bool is_listed(SpiceInt body) {
    SpiceInt count = 0;
    ktotal_c("SPK", &count);
    for (SpiceInt k = 0; k < count; k++) {
        char file[WORD_ROOM], kind[WORD_ROOM], source[WORD_ROOM];
        SpiceInt handle = 0, codes[6];
        SpiceBoolean found = 0;
        kdata_c(k, "SPK", WORD_ROOM, WORD_ROOM, WORD_ROOM, file, kind, source, &handle, &found);
        dafbfs_c(handle);
        for (daffna_c(&found); found && !failed_c(); daffna_c(&found)) {
            double summary[125], times[2];
            dafgs_c(summary);
            dafus_c(summary, 2, 6, times, codes);
            if (codes[0] == body || codes[1] == body) return true;
        }
    }
    return false;
}

static bk_status find_code(const char *name, SpiceInt *code, bk_error *error) {
    SpiceBoolean found = 0;
    bods2c_c(name, code, &found);
    BK_TRY(take_error(name, error));
    if (!found)
        return BK_FAIL(error, BK_ERR_INPUT, "SPICE knows no body named '%s'; give its NAIF number",
                       name);
    if (is_listed(*code)) return BK_OK;
    const bk_body_id id = bk_body_find(name);
    if (id >= BK_MERCURY && id <= BK_NEPTUNE && id != BK_EARTH && is_listed(*code /= 100))
        return BK_OK;
    BK_TRY(take_error(name, error));
    return BK_FAIL(error, BK_ERR_INPUT, "the kernels do not hold the body '%s'", name);
}

/* Seconds of TDB from J2000. It runs up to 1.7 ms off TT, by the Earth's mean anomaly. */
static double ephemeris_time(bk_epoch epoch, double days) {
    const double since = bk_days_between(BK_J2000, epoch) + days;
    return since * BK_DAY + 1.657e-3 * sin(6.24 + 0.017202 * since);
}

bk_status bk_spice_states(const bk_kernels *kernels, const char *body, const char *centre,
                          bk_epoch epoch, int count, const double *days, double (*states)[6],
                          bk_error *error) {
    visit v;
    SpiceInt codes[2] = {0};
    bk_status status = enter(kernels, &v, error);
    if (status == BK_OK) status = find_code(body, &codes[0], error);
    if (status == BK_OK) status = find_code(centre, &codes[1], error);
    const bool is_known = status == BK_OK;
    for (int i = 0; i < count; i++) {
        double light_time = 0;
        if (is_known)
            spkgeo_c(codes[0], ephemeris_time(epoch, days[i]), "J2000", codes[1], states[i],
                     &light_time);
        if (is_known && !failed_c()) continue;
        reset_c();
        for (int k = 0; k < 6; k++) states[i][k] = NAN;
        if (status != BK_OK) continue;
        char date[BK_DATE_ROOM];
        bk_epoch_write(bk_epoch_after(epoch, days[i]), date);
        status =
            BK_FAIL(error, BK_ERR_INPUT, "the kernels do not place '%s' relative to '%s' on %.10s",
                    body, centre, date);
    }
    leave(&v);
    return status;
}

/* CSPICE takes the epoch from UTC to TDB and back, so any table of leap seconds serves. */
static const struct {
    const char *name;
    int count;
    double values[2];
} time_constants[] = {{"DELTET/DELTA_T_A", 1, {32.184}},
                      {"DELTET/K", 1, {1.657e-3}},
                      {"DELTET/EB", 1, {1.671e-2}},
                      {"DELTET/M", 2, {6.239996, 1.99096871e-7}},
                      {"DELTET/DELTA_AT", 2, {10, -883656000}}};

bk_status bk_spice_sgp4(const char *first, const char *second, double state[6], bk_error *error) {
    enum {
        LINE_ROOM = 80,
        FIRST_YEAR = 1957,
        CONSTANTS = sizeof time_constants / sizeof *time_constants
    };
    /* WGS 72, with which element sets are made. */
    static const double earth[] = {1.082616e-3, -2.53881e-6, -1.65597e-6, 7.43669161e-2,
                                   120,         78,          6378.135,    1};
    char lines[2][LINE_ROOM];
    snprintf(lines[0], LINE_ROOM, "%s", first);
    snprintf(lines[1], LINE_ROOM, "%s", second);
    visit v;
    bk_status status = enter(NULL, &v, error);
    SpiceBoolean has_times = 0;
    expool_c(time_constants->name, &has_times);
    for (int i = 0; i < CONSTANTS && !has_times; i++)
        pdpool_c(time_constants[i].name, time_constants[i].count, time_constants[i].values);
    double epoch = 0, elements[10];
    getelm_c(FIRST_YEAR, LINE_ROOM, lines, &epoch, elements);
    if (!failed_c()) evsgp4_c(epoch, earth, elements, state);
    if (status == BK_OK) status = take_error("SGP4 refuses it", error);
    for (int i = 0; i < CONSTANTS && !has_times; i++) dvpool_c(time_constants[i].name);
    leave(&v);
    return status;
}

#else

static bk_status refuse(bk_error *error) {
    return BK_FAIL(error, BK_ERR_INPUT,
                   "this build lacks NAIF's CSPICE library; install it, as conda-forge's package "
                   "cspice, and configure with -Dspice=enabled (see docs/transfers.md)");
}

bk_status bk_spice_check(const bk_kernels *kernels, bk_error *error) {
    (void)kernels;
    return refuse(error);
}

bk_status bk_spice_states(const bk_kernels *kernels, const char *body, const char *centre,
                          bk_epoch epoch, int count, const double *days, double (*states)[6],
                          bk_error *error) {
    (void)kernels, (void)body, (void)centre, (void)epoch, (void)days;
    for (int i = 0; i < 6 * count; i++) states[i / 6][i % 6] = NAN;
    return refuse(error);
}

bk_status bk_spice_sgp4(const char *first, const char *second, double state[6], bk_error *error) {
    (void)first, (void)second;
    for (int i = 0; i < 6; i++) state[i] = NAN;
    return refuse(error);
}

#endif
