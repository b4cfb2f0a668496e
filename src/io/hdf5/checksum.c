#include "io/hdf5/checksum.h"

#include "base/error.h"
#include "base/lone.h"

#include <endian.h>
#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#define CHECKSUM_FORMAT "\nbirkhoff seal %016" PRIx64 "\n"
enum { CHECKSUM_BYTES = 32, BLOCK_WORDS = 4096, BLOCK_BYTES = 8 * BLOCK_WORDS };

typedef struct {
    off_t end, size; /* as HDF5 has it, and of the file */
    char found[CHECKSUM_BYTES + 1], due[CHECKSUM_BYTES + 1];
} survey;

/* From a superblock of version 2 with addresses of 8 bytes, which is what we write. */
static off_t stated_end(int descriptor, off_t otherwise) {
    enum { END_AT = 28 };
    char head[END_AT + 8];
    uint64_t end = 0;
    if (pread(descriptor, head, sizeof head, 0) != sizeof head ||
        memcmp(head, "\x89HDF\r\n\x1A\n\x02\x08", 10) != 0)
        return otherwise;
    memcpy(&end, head + END_AT, sizeof end);
    return (off_t)(le64toh(end) & INT64_MAX);
}

/* One to one for each place, so a change within one word always shows in the sum. */
static uint64_t scramble(uint64_t word, uint64_t place) {
    const uint64_t odd = 0x9E3779B97F4A7C15U;
    word = (word + place * odd) * odd;
    word = (word ^ word >> 32) * odd;
    return word ^ word >> 29;
}

/* Returns 0 or an errno value. */
static int add_share(int descriptor, off_t end, MPI_Comm comm, uint64_t *sum) {
    const off_t blocks = (end + BLOCK_BYTES - 1) / BLOCK_BYTES;
    const int rank = bk_lone_or_rank(comm), ranks = bk_lone_or_size(comm);
    for (off_t b = blocks * rank / ranks; b < blocks * (rank + 1) / ranks; b++) {
        uint64_t words[BLOCK_WORDS];
        const off_t wanted = b + 1 < blocks ? BLOCK_BYTES : end - b * BLOCK_BYTES;
        if (wanted < BLOCK_BYTES) memset(words, 0, sizeof words);
        const ssize_t got = pread(descriptor, words, (size_t)wanted, b * BLOCK_BYTES);
        if (got != wanted) return got < 0 ? errno : EIO;
        for (int i = 0; i < BLOCK_WORDS; i++)
            *sum += scramble(le64toh(words[i]), (uint64_t)(b * BLOCK_WORDS + i));
    }
    return 0;
}

/* The sum is left out where there is no checksum to test, and none to `make`. */
static bk_status take_survey(const char *path, bool make, MPI_Comm comm, survey *out,
                             bk_error *error) {
    const int descriptor = open(path, O_RDONLY | O_CLOEXEC);
    struct stat about = {0};
    int cause = descriptor < 0 || fstat(descriptor, &about) != 0 ? errno : 0;
    *out = (survey){.end = stated_end(descriptor, about.st_size), .size = about.st_size};
    uint64_t sum = 0;
    if (!cause && (make || out->size - out->end == CHECKSUM_BYTES)) {
        cause = pread(descriptor, out->found, CHECKSUM_BYTES, out->end) < 0
                    ? errno
                    : add_share(descriptor, out->end, comm, &sum);
    }
    if (descriptor >= 0) close(descriptor);
    if (comm != MPI_COMM_NULL) MPI_Allreduce(MPI_IN_PLACE, &sum, 1, MPI_UINT64_T, MPI_SUM, comm);
    snprintf(out->due, sizeof out->due, CHECKSUM_FORMAT, sum);
    return cause ? BK_FAIL(error, BK_ERR_IO, "%s: cannot read: %s", path, strerror(cause)) : BK_OK;
}

bk_status bk_checksum_add(const bk_staged_file *file, MPI_Comm comm, bk_error *error) {
    survey s;
    bk_status status = take_survey(file->hidden_path, true, comm, &s, error);
    BK_TRY(bk_lone_or_agree(comm, status, error));
    if (bk_lone_or_rank(comm) == 0) /* space that was claimed may be left over */
        status = truncate(file->hidden_path, s.end) == 0
                     ? bk_staged_write(file, (size_t)s.end, s.due, CHECKSUM_BYTES, error)
                     : bk_staged_fail(file, errno, error);
    return bk_lone_or_agree(comm, status, error);
}

bk_status bk_checksum_test(const char *path, MPI_Comm comm, bk_error *error) {
    survey s;
    bk_status status = take_survey(path, false, comm, &s, error);
    if (status == BK_OK && s.size != s.end && strcmp(s.found, s.due) != 0)
        status =
            BK_FAIL(error, BK_ERR_IO, "%s: the file is %s", path,
                    s.size - s.end < CHECKSUM_BYTES ? "truncated or damaged"
                                                    : "damaged: it does not match its checksum");
    return bk_lone_or_agree(comm, status, error);
}
