#include "inspect/tcp_progress.h"

/* No sender is further ahead of its receiver (RFC 7323), so no retransmission
 * lies further back.  The other three quarters of the numbers are ahead. */
#define LARGEST_WINDOW (INT64_C(1) << 30)

/* Returns how far 'to' lies ahead of 'from', across a wrap-around. */
static int64_t
distance(uint32_t from, uint32_t to)
{
    return (int64_t) (uint32_t) (to - from + LARGEST_WINDOW) - LARGEST_WINDOW;
}

static void
extend(struct tcp_progress *progress, int64_t size)
{
    if (size > 0) {
        progress->span += size;
        progress->bytes += size;
    }
}

void
tcp_progress_add(struct tcp_progress *progress,
                 const struct tcp_segment *segment, uint64_t reach)
{
    /* A reset may carry any number. */
    if (segment->flags & TCP_SEGMENT_RST) {
        return;
    }

    bool is_syn = segment->flags & TCP_SEGMENT_SYN;
    uint32_t start = segment->sequence + is_syn;
    int64_t size = (int64_t) segment->payload.size + segment->cut;
    int64_t step = distance(progress->highest, start);
    bool is_new = is_syn
                      ? start != (uint32_t) (progress->highest - progress->span)
                      : (uint64_t) MAX(step, -step) > reach;

    if (!progress->segments++ || is_new) {
        progress->highest = start;
        progress->span = 0;
        progress->has_start = is_syn;
        step = 0;
    }

    /* A keep-alive steps one back. */
    if (!size && step < 0) {
        return;
    }
    progress->repeats += step < 0;
    if (!progress->has_start) {
        extend(progress, -step - (int64_t) progress->span);
    }

    /* The number before a bare ACK may be an unseen FIN's, which is no byte. */
    bool may_follow_fin = !size && !(segment->flags & TCP_SEGMENT_FIN);
    int64_t gain = step + size - may_follow_fin;
    if (gain > 0) {
        extend(progress, gain);
        progress->highest += gain;
    }
}
