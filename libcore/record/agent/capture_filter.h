/* Decides what a trace keeps of each captured frame.
 *
 * Markers are recognized first, so no reduction touches them.  Then come the
 * mirror's post filter, the filter, the cut-off of flows, sampling, and last
 * the snap length. */

#ifndef RECORD_AGENT_CAPTURE_FILTER_H
#define RECORD_AGENT_CAPTURE_FILTER_H

#include "record/mirror/marker.h"
#include "record/mirror/tally.h"
#include "trace/capture/link_layer.h"

/* All zeros keeps everything. */
struct capture_filter_options {
    uint32_t snap_length;
    uint64_t sampling_rate; /* Keeps one packet in this many. */
    uint64_t flow_cutoff;   /* Keeps this many bytes of each flow. */

    /* On a mirror port.  The filter sees a frame without its tag, which is why
     * the kernel cannot apply it. */
    const struct marker_key *key;
    const char *selection; /* For post_filter_select(). */
    const char *filter;    /* BPF. */
    uint64_t dpid;
};

struct capture_filter_counts {
    uint64_t left_out; /* By any reduction. */
    uint64_t markers;
    uint64_t marker_sequence; /* Of the latest marker. */
    uint64_t late_markers;    /* Overtaken, or seen before. */
    uint64_t forged_markers;
    struct mirror_tally tally; /* On a mirror port. */
};

struct capture_filter *
capture_filter_create(const struct capture_filter_options *, struct error *);
void capture_filter_destroy(struct capture_filter *); /* NULL is ignored. */

/* How much of each frame must be captured, or 0 for all. */
uint32_t capture_filter_capture_length(const struct capture_filter_options *);

/* Replaces the selection.  Requires a key. */
bool capture_filter_select(struct capture_filter *, const char *selection,
                           struct error *);

/* Returns whether there is an event to store, which lasts as the frame does,
 * and until the next call. */
bool capture_filter_take(struct capture_filter *, const struct capture_frame *,
                         struct trace_event *);

/* After capture_filter_take(), returns each fragment that had to wait for that
 * frame, and is to be stored before it.  The event lasts until the next call.
 */
bool capture_filter_next_released(struct capture_filter *,
                                  struct trace_event *);

/* The same as capture_filter_take() for a packet that is an event already, and
 * can be no marker. */
bool capture_filter_reduce(struct capture_filter *, struct trace_event *packet);

struct capture_filter_counts
capture_filter_counts(const struct capture_filter *);

#endif
