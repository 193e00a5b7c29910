#include "verify/history/episode_spool.h"

#include <errno.h>

enum { PIECE_SIZE = 1 << 14 };

void
episode_spool_destroy(struct episode_spool *spool)
{
    if (spool->file) {
        fclose(spool->file);
    }
}

bool
episode_spool_write(struct episode_spool *spool, struct bytes report,
                    struct error *error)
{
    if (!spool->file) {
        spool->file = tmpfile();
    }
    return (spool->file
            && fwrite(report.data, 1, report.size, spool->file) == report.size)
           || error_set(error,
                        "cannot keep healed violations in a temporary file: %s",
                        strerror(errno));
}

bool
episode_spool_read(struct episode_spool *spool, struct buffer *out,
                   struct error *error)
{
    char piece[PIECE_SIZE];

    if (!spool->file) {
        return true;
    }
    if (spool->is_reading || !fseek(spool->file, 0, SEEK_SET)) {
        spool->is_reading = true;
        buffer_put(out, piece, fread(piece, 1, sizeof piece, spool->file));
    }
    return (spool->is_reading && !ferror(spool->file))
           || error_set(
               error, "cannot read healed violations from a temporary file: %s",
               strerror(errno));
}
