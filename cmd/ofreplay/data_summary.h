/* What ofreplay says about the data packets of a replay. */

#ifndef OFREPLAY_DATA_SUMMARY_H
#define OFREPLAY_DATA_SUMMARY_H

#include "replay/data/data_replay.h"

void data_summary_put(struct buffer *, const struct data_replay *, bool json);

#endif
