/* What ofreplay says about a replay, during it and after it. */

#ifndef OFREPLAY_SUMMARY_H
#define OFREPLAY_SUMMARY_H

#include "common/output.h"
#include "replay/replay_outcome.h"

/* Appends the main counts as one line, without its end. */
void summary_put_progress(struct buffer *, const struct replay_outcome *);

/* Append the results. */
void summary_put_text(struct buffer *, const struct replay_outcome *,
                      bool compared);
void summary_put_json(struct buffer *, const struct replay_outcome *,
                      bool compared);

/* Prints the incidents, and the last lines of a command that had one. */
void summary_print_incidents(const struct replay_outcome *, bool with_output);

enum status summary_status(const struct replay_outcome *, bool compared);

#endif
