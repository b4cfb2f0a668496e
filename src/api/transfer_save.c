#include "api/transfer_save.h"

#include "base/error.h"
#include "base/lone.h"
#include "io/csv/transfer_table.h"
#include "io/oem/oem.h"
#include "io/text/decimal.h"
#include "io/transfer_file/recall.h"

#include <errno.h>
#include <unistd.h>

enum { TABLE, BURNS, EPHEMERIS, FILES };
static const char *const names[FILES] = {"transfer.csv", "burns.csv", "ephemeris.oem"};

typedef struct {
    bk_flight flight;
    bk_track track;
    int burn_count;
    bk_burn *burns;
} contents;

static void write_burns(const contents *c, FILE *stream) {
    const bk_transfer *transfer = &c->flight.transfer;
    fputs("burn,start_days,end_days,duration_hours,start_revolutions,end_revolutions,"
          "propellant_kg,delta_v_km_s,start_utc\n",
          stream);
    for (int i = 0; i < c->burn_count; i++) {
        const bk_burn *b = &c->burns[i];
        const double row[] = {i + 1,
                              b->start,
                              b->end,
                              24 * (b->end - b->start),
                              b->start_revolutions,
                              b->end_revolutions,
                              b->start_mass - b->end_mass,
                              bk_flight_delta_v(&c->flight, b->end_mass) -
                                  bk_flight_delta_v(&c->flight, b->start_mass)};
        char text[BK_DATE_ROOM] = "";
        for (size_t k = 0; k < sizeof row / sizeof *row; k++)
            fprintf(stream, "%.*s,", (int)(bk_print_decimal(text, row[k]) - text), text);
        const bool dated =
            transfer->dated && bk_epoch_write(bk_epoch_after(transfer->epoch, b->start), text);
        fprintf(stream, "%s\n", dated ? text : "");
    }
}

static bk_status write_file(const contents *c, int which, bk_staging *staging, bk_error *error) {
    const bk_staged_file *file = NULL;
    BK_TRY(bk_staging_add(staging, names[which], &file, error));
    FILE *stream = fopen(file->hidden_path, "we");
    if (!stream) return bk_staged_fail(file, errno, error);
    if (which == TABLE) bk_write_flight_table(&c->flight, &c->track, NULL, NULL, BK_CSV, stream);
    if (which == BURNS) write_burns(c, stream);
    if (which == EPHEMERIS) bk_write_oem(&c->flight, &c->track, stream);
    const bool failed = ferror(stream) != 0;
    if (fclose(stream) != 0 || failed) return bk_staged_fail(file, errno, error);
    return bk_staged_sync(file, error);
}

bk_status bk_transfer_save(const bk_result *result, bk_staging *staging, bk_error *error) {
    contents c;
    bk_status status = bk_flight_recall(result, &c.flight, error);
    if (status == BK_OK) status = bk_flight_ephemeris(&c.flight, &c.track, error);
    if (status == BK_OK) status = bk_flight_burns(&c.flight, &c.burn_count, &c.burns, error);
    for (int which = 0; which < FILES && status == BK_OK && staging->owner; which++)
        if (which != EPHEMERIS || bk_oem_suits(&c.flight.transfer))
            status = write_file(&c, which, staging, error);
        else
            bk_transfer_unsave(staging); /* an older ephemeris would pass for this one's */
    bk_arena_free(&c.flight.arena);
    return bk_lone_or_agree(result->comm, status, error);
}

void bk_transfer_unsave(bk_staging *staging) {
    const char *paths[FILES];
    for (int which = 0; which < FILES; which++) {
        paths[which] = bk_arena_format(&staging->arena, "%s/%s", staging->folder, names[which]);
        if (!staging->owner || !paths[which]) return;
        if (which != EPHEMERIS && access(paths[which], F_OK) != 0) return;
    }
    for (int which = 0; which < FILES; which++) unlink(paths[which]);
}
