/* What has reached a DataStore, before any reduction, since its recording
 * began.  The recorder compares that with the switch's counters. */

#ifndef RECORD_MIRROR_TALLY_H
#define RECORD_MIRROR_TALLY_H

#include <stdint.h>

struct mirror_tally {
    uint64_t frames; /* All but markers. */
    uint64_t copies; /* Of those, the ones that the switch did not flood. */

    /* Copies that were cut: segments that offloading had merged, and frames
     * whose headers give no length. */
    uint64_t cut_segments;
    uint64_t cut_unmeasured;

    /* When the latest marker that asked for a count had come. */
    uint64_t sequence;
    uint64_t frames_then;
    uint64_t markers_then;
};

#endif
