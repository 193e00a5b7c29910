/* What ofreplay says about the data packets of a replay. */

#ifndef OFREPLAY_DATA_SUMMARY_H
#define OFREPLAY_DATA_SUMMARY_H

#include "replay/data/data_replay.h"

void data_summary_put(struct buffer *, const struct data_replay *, bool json);

/* Fails if a packet that should have been sent was not, or was lost or
 * reordered. */
bool data_summary_check(const struct data_replay *, struct error *);

/* Returns the status of a replay that has passed that check and otherwise has
 * 'status'.  If the replay may lack something, says so. */
int data_summary_status(const struct data_replay *, int status);

#endif
