/* A ring of three switches whose control channels a timeline follows.
 *
 * Switch sN has dpid N and host hN on port 1.  Port 2 leads to the next switch,
 * and port 3 to the one before.  hN's address is 02:00:00:00:00:0N. */

#ifndef UNIT_VERIFY_HISTORY_TRIO_H
#define UNIT_VERIFY_HISTORY_TRIO_H

#include "unit/model/tracker/scene.h"
#include "verify/history/timeline.h"

enum { TRIO_SWITCHES = 3, TRIO_PORTS = 3 };

#define TO_H1 "dl_dst=02:00:00:00:00:01"
#define TO_H2 "dl_dst=02:00:00:00:00:02"
#define TO_H3 "dl_dst=02:00:00:00:00:03"

struct trio {
    struct scene scene;
    const char *topology;
    struct incremental_check *incremental;
    struct timeline *timeline;
    size_t events_played;
    struct buffer text;
};

/* The tables start empty.  Without 'addressed', the hosts have no addresses.
 * Zeros in the options stand for no limits. */
void trio_open(struct trio *, bool addressed, struct incremental_check_options);

/* Opens one with no topology file, in which no switch has connected. */
void trio_open_empty(struct trio *, struct incremental_check_options);
void trio_connect(struct trio *, unsigned int number);
void trio_close(struct trio *);

/* Returns the scene, set to speak on a switch's connection. */
struct scene *trio_at(struct trio *, unsigned int number);

/* Gives the timeline the scene's new events, and returns the last clock. */
uint64_t trio_play(struct trio *);

/* Each sends a message, and plays it. */
uint64_t trio_flow(struct trio *, unsigned int number, const char *flow);
uint64_t trio_port(struct trio *, unsigned int number, uint32_t port, bool up);
uint64_t trio_wait(struct trio *, int64_t duration);

/* The open and then the healed episodes, each as "KIND ONSET-HEALED ", with a
 * "?" before one that is not certain.  It lasts until the next call. */
const char *trio_episodes(struct trio *);

#define assert_episodes(TRIO, ...)                        \
    do {                                                  \
        char *expected_ = xasprintf(__VA_ARGS__);         \
        ck_assert_str_eq(trio_episodes(TRIO), expected_); \
        free(expected_);                                  \
    } while (0)

#endif
