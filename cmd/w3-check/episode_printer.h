/* Prints a monitor's episodes: ranked at the end, or live as they come and go.
 */

#ifndef W3_CHECK_EPISODE_PRINTER_H
#define W3_CHECK_EPISODE_PRINTER_H

#include "common/output.h"
#include "verify/history/incremental_check.h"

/* Set the first four; the rest starts as zeros. */
struct chronicle {
    bool json;
    size_t limit;
    bool live;
    bool ranks_all; /* Keeps many healed episodes, whatever the limit. */

    struct monitor *monitor;
    struct buffer out;
    FILE *overflow; /* The healed episodes that the monitor does not keep. */
    uint64_t omitted;
    int64_t next_news;
};

/* Adds to the options what printing needs.  The caller destroys the monitor.
 * A live chronicle takes over the signals that end a command. */
struct monitor *chronicle_create_monitor(struct chronicle *,
                                         const struct monitor_options *);
void chronicle_destroy(struct chronicle *);

/* For after each event, and for when the input has run dry.  Each returns false
 * once a signal has asked for the end. */
bool chronicle_continue(struct chronicle *);
bool chronicle_idle(void *chronicle);

/* Prints some episodes, and frees the list. */
void chronicle_print_list(struct chronicle *, episode_list);

/* Once the monitor has finished: prints the episodes that are left. */
void chronicle_print_episodes(struct chronicle *);

/* The same, and then the summary.  Returns the exit status. */
enum status chronicle_finish(struct chronicle *, bool strict);
enum status chronicle_status(const struct chronicle *, bool strict);

#endif
