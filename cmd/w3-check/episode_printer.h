/* Prints episodes: ranked at the end, or live as they come and go.
 */

#ifndef W3_CHECK_EPISODE_PRINTER_H
#define W3_CHECK_EPISODE_PRINTER_H

#include "common/output.h"
#include "verify/history/episode_spool.h"
#include "verify/history/incremental_check.h"

/* Set the first four; the rest starts as zeros. */
struct episode_printer {
    bool json;
    size_t limit;
    bool live;
    bool ranks_all; /* Keeps many healed episodes, whatever the limit. */

    struct incremental_check *incremental;
    struct buffer out;
    struct episode_spool overflow; /* The healed ones that are not ranked. */
    uint64_t omitted;
    int64_t next_news;
};

/* Adds to the options what printing needs.  The caller destroys the check.
 * A live episode printer takes over the signals that end a command. */
struct incremental_check *
episode_printer_create_check(struct episode_printer *,
                             const struct incremental_check_options *);
void episode_printer_destroy(struct episode_printer *);

/* For after each event, and for when the input has run dry.  Each returns false
 * once a signal has asked for the end. */
bool episode_printer_continue(struct episode_printer *);
bool episode_printer_idle(void *printer);

/* Prints some episodes, and frees the list. */
void episode_printer_print_list(struct episode_printer *, episode_list);

/* Once the check has finished: prints the episodes that are left. */
void episode_printer_print_episodes(struct episode_printer *);

/* The same, and then the summary.  Returns the exit status. */
enum status episode_printer_finish(struct episode_printer *, bool strict);
enum status episode_printer_status(const struct episode_printer *, bool strict);

#endif
