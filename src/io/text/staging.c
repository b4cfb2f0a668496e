#include "io/text/staging.h"

#include "base/error.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

bk_status bk_staged_fail(const bk_staged_file *file, int cause, bk_error *error) {
    return BK_FAIL(error, BK_ERR_IO, "%s: cannot write: %s", file->path, strerror(cause));
}

/* Returns 0 or an errno value. */
static int make_folders(char *path) {
    for (char *slash = strchr(path + 1, '/'); slash; slash = strchr(slash + 1, '/')) {
        *slash = '\0';
        const bool failed = access(path, F_OK) != 0 && mkdir(path, 0777) != 0 && errno != EEXIST;
        *slash = '/';
        if (failed) return errno;
    }
    return 0;
}

bk_status bk_staging_begin(bk_staging *staging, const char *folder, bool owner, bk_error *error) {
    *staging = (bk_staging){.owner = owner, .lock = -1};
    if (!*folder) return BK_FAIL(error, BK_ERR_ARGUMENT, "the name of the folder is empty");
    const char *slash = folder[strlen(folder) - 1] == '/' ? "" : "/";
    char *path = bk_arena_format(&staging->arena, "%s%s", folder, slash);
    if (!path) return BK_FAIL_MEMORY(error);
    staging->folder = path;
    if (!owner) return BK_OK;
    int cause = make_folders(path);
    if (!cause) staging->lock = open(path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (!cause && staging->lock < 0) cause = errno;
    if (cause)
        return BK_FAIL(error, BK_ERR_IO, "%s: cannot make or open the folder: %s", folder,
                       strerror(cause));
    flock(staging->lock, LOCK_EX); /* some cluster file systems have no locks, and we go on */
    return BK_OK;
}

static bk_status create(const bk_staged_file *file, bk_error *error) {
    struct stat earlier;
    if (lstat(file->path, &earlier) == 0 && S_ISDIR(earlier.st_mode))
        return bk_staged_fail(file, EISDIR, error);
    unlink(file->hidden_path); /* left by a run that was killed */
    const int descriptor = open(file->hidden_path, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0666);
    return descriptor >= 0 && close(descriptor) == 0 ? BK_OK : bk_staged_fail(file, errno, error);
}

bk_status bk_staging_add(bk_staging *staging, const char *name, const bk_staged_file **file,
                         bk_error *error) {
    bk_staged_file *added = BK_NEW(&staging->arena, bk_staged_file, 1);
    if (!added) return BK_FAIL_MEMORY(error);
    added->path = bk_arena_format(&staging->arena, "%s%s", staging->folder, name);
    added->hidden_path = bk_arena_format(&staging->arena, "%s.%s.part", staging->folder, name);
    if (!added->path || !added->hidden_path) return BK_FAIL_MEMORY(error);
    *(staging->last ? &staging->last->next : &staging->first) = added;
    *file = staging->last = added;
    return staging->owner ? create(added, error) : BK_OK;
}

bk_status bk_staging_add_text(bk_staging *staging, const char *name, const char *text,
                              bk_error *error) {
    const bk_staged_file *file = NULL;
    BK_TRY(bk_staging_add(staging, name, &file, error));
    BK_TRY(bk_staged_write(file, 0, text, strlen(text), error));
    return bk_staged_sync(file, error);
}

bk_status bk_staging_commit(bk_staging *staging, bk_error *error) {
    if (!staging->owner) return BK_OK;
    for (; staging->first; staging->first = staging->first->next)
        if (rename(staging->first->hidden_path, staging->first->path) != 0)
            return bk_staged_fail(staging->first, errno, error);
    staging->last = NULL;
    return BK_OK;
}

void bk_staging_end(bk_staging *staging) {
    for (const bk_staged_file *file = staging->first; file && staging->owner; file = file->next)
        unlink(file->hidden_path);
    if (staging->lock >= 0) close(staging->lock);
    bk_arena_free(&staging->arena);
}

static int open_staged(const bk_staged_file *file) {
    return open(file->hidden_path, O_WRONLY | O_NOFOLLOW | O_CLOEXEC);
}

static bk_status close_staged(const bk_staged_file *file, int descriptor, int cause,
                              bk_error *error) {
    if (close(descriptor) != 0 && !cause) cause = errno;
    return cause ? bk_staged_fail(file, cause, error) : BK_OK;
}

bk_status bk_staged_write(const bk_staged_file *file, size_t offset, const void *bytes,
                          size_t count, bk_error *error) {
    const int descriptor = open_staged(file);
    if (descriptor < 0 && errno == ENOENT)
        return BK_FAIL(error, BK_ERR_IO, "%s: cannot write: the ranks do not all see one folder",
                       file->path);
    if (descriptor < 0) return bk_staged_fail(file, errno, error);
    int cause = 0;
    for (size_t done = 0; done < count && !cause;) {
        const ssize_t written =
            pwrite(descriptor, (const char *)bytes + done, count - done, (off_t)(offset + done));
        if (written > 0)
            done += (size_t)written;
        else if (written == 0 || errno != EINTR)
            cause = written ? errno : EIO;
    }
    return close_staged(file, descriptor, cause, error);
}

bk_status bk_staged_reserve(const bk_staged_file *file, size_t count, bk_error *error) {
    const int descriptor = open_staged(file);
    if (descriptor < 0) return bk_staged_fail(file, errno, error);
    int cause = EINTR;
    while (cause == EINTR) cause = posix_fallocate(descriptor, 0, (off_t)count);
    const bool unsupported = cause == EINVAL || cause == EOPNOTSUPP || cause == EBADF;
    return close_staged(file, descriptor, unsupported ? 0 : cause, error);
}

bk_status bk_staged_sync(const bk_staged_file *file, bk_error *error) {
    const int descriptor = open_staged(file);
    if (descriptor < 0) return bk_staged_fail(file, errno, error);
    const int cause = fdatasync(descriptor) == 0 || errno == EINVAL ? 0 : errno;
    return close_staged(file, descriptor, cause, error);
}
