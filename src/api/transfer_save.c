#include "api/transfer_save.h"

#include "base/error.h"
#include "base/lone.h"
#include "io/csv/transfer_table.h"
#include "io/oem/oem.h"
#include "io/text/decimal.h"
#include "io/transfer_file/recall.h"

#include <errno.h>
#include <stdint.h>
#include <stdlib.h>
#include <unistd.h>

enum { TABLE, BURNS, EPHEMERIS, FILES };
static const char *const names[FILES] = {"transfer.csv", "burns.csv", "ephemeris.oem"};

/* This rank's part of a file. That of rank 0 goes straight there. The others wait in memory until
 * their places are known. */
typedef struct {
    const bk_staged_file *file;
    FILE *stream;
    char *text;
    size_t size;
} part;

static void write_burns(const bk_flight *flight, int count, const bk_burn *burns, FILE *stream) {
    const bk_transfer *transfer = &flight->transfer;
    fputs("burn,start_days,end_days,duration_hours,start_revolutions,end_revolutions,"
          "propellant_kg,delta_v_km_s,start_utc\n",
          stream);
    for (int i = 0; i < count; i++) {
        const bk_burn *b = &burns[i];
        const double row[] = {i + 1,
                              b->start.days,
                              b->end.days,
                              24 * (b->end.days - b->start.days),
                              b->start.revolutions,
                              b->end.revolutions,
                              b->start.mass - b->end.mass,
                              bk_flight_delta_v(flight, b->end.mass) -
                                  bk_flight_delta_v(flight, b->start.mass)};
        char text[BK_DATE_ROOM] = "";
        for (size_t k = 0; k < sizeof row / sizeof *row; k++)
            fprintf(stream, "%.*s,", (int)(bk_print_decimal(text, row[k]) - text), text);
        const bool dated =
            transfer->dated && bk_epoch_write(bk_epoch_after(transfer->epoch, b->start.days), text);
        fprintf(stream, "%s\n", dated ? text : "");
    }
}

static void write_stretch(const bk_flight *flight, const bk_stretch *stretch, void *context) {
    const part *parts = context;
    bk_write_flight_table(flight, &stretch->track, NULL, NULL, BK_CSV, parts[TABLE].stream);
    if (parts[EPHEMERIS].stream) bk_write_oem(flight, stretch, parts[EPHEMERIS].stream);
}

static bk_status open_part(bk_staging *staging, const char *name, part *p, bk_error *error) {
    BK_TRY(bk_staging_add(staging, name, &p->file, error));
    p->stream =
        staging->owner ? fopen(p->file->hidden_path, "we") : open_memstream(&p->text, &p->size);
    return p->stream ? BK_OK : bk_staged_fail(p->file, errno, error);
}

/* Collective. Gives this rank's status, after that so far. */
static bk_status close_part(MPI_Comm comm, bk_status status, part *p, bk_error *error) {
    uint64_t length = 0, before = 0;
    if (p->stream) {
        length = (uint64_t)ftello(p->stream);
        const bool failed = ferror(p->stream) != 0;
        if ((fclose(p->stream) != 0 || failed) && status == BK_OK)
            status = bk_staged_fail(p->file, errno, error);
    }
    if (comm != MPI_COMM_NULL) MPI_Exscan(&length, &before, 1, MPI_UINT64_T, MPI_SUM, comm);
    if (status == BK_OK && p->size)
        status = bk_staged_write(p->file, before, p->text, p->size, error);
    if (status == BK_OK && length) status = bk_staged_sync(p->file, error);
    free(p->text);
    return status;
}

static bk_status write_parts(bk_flight *flight, bk_staging *staging, part parts[FILES],
                             bk_error *error) {
    const bool has_ephemeris = bk_oem_suits(&flight->transfer);
    bk_status status = BK_OK;
    int count = 0;
    bk_burn *burns = NULL;
    for (int which = 0; which < EPHEMERIS + has_ephemeris && status == BK_OK; which++)
        status = open_part(staging, names[which], &parts[which], error);
    BK_TRY(bk_lone_or_agree(flight->result->comm, status, error));
    if (!has_ephemeris) bk_transfer_unsave(staging); /* an older one would pass for this one's */
    BK_TRY(bk_flight_burns(flight, &count, &burns, error));
    if (staging->owner) {
        write_burns(flight, count, burns, parts[BURNS].stream);
        bk_write_flight_heading(false, parts[TABLE].stream);
    }
    return bk_flight_ephemeris(flight, write_stretch, parts, error);
}

bk_status bk_transfer_save(const bk_result *result, bk_staging *staging, bk_error *error) {
    bk_flight flight;
    part parts[FILES] = {0};
    bk_status status = bk_flight_recall(result, &flight, error);
    if (status == BK_OK) status = write_parts(&flight, staging, parts, error);
    for (int which = 0; which < FILES; which++)
        status = close_part(result->comm, status, &parts[which], error);
    bk_arena_free(&flight.arena);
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
