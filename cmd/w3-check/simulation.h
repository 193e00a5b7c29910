/* One run of the simulator within a command: its signals, its incremental
 * check, and how its outcome is printed. */

#ifndef W3_CHECK_SIMULATION_H
#define W3_CHECK_SIMULATION_H

#include "w3-check/episode_printer.h"
#include "w3-check/scenario_options.h"

/* Set the members up to 'context'; the rest starts as zeros. */
struct simulation {
    const struct scenario_options *options;
    const struct scenario *scenario;
    bool keeps_all; /* Keeps healed violations past --limit. */
    void (*observe)(void *context, const struct trace_event *); /* Or NULL. */
    void *context;

    struct signal_loop *loop;
    bool is_interrupted;
    struct episode_printer printer;
    struct incremental_check *incremental;
    struct sim *sim;
};

/* For a caller that makes the simulator itself: creates only 'loop', and
 * returns the options but for 'incremental'. */
struct sim_options simulation_prepare(struct simulation *);

/* Close it even if this fails. */
bool simulation_open(struct simulation *, struct error *);
void simulation_close(struct simulation *);

/* Prints the end of a culprit's output, unless all of it has been shown. */
void simulation_print_output(const struct simulation *, const struct buffer *);

/* Prints a crash as a finding, and any other incident as a diagnostic, each
 * with the culprit's last output. */
void simulation_print_incident(const struct simulation *);

/* Prints all of the outcome, and returns the exit status. */
enum status simulation_conclude(struct simulation *);

#endif
