/* Two model switches that get the same requests, one of them from behind an
 * interposer that mirrors. */

#ifndef UNIT_RECORD_TWINS_H
#define UNIT_RECORD_TWINS_H

#include "model/switch/switch_answer.h"
#include "openflow/message/message.h"
#include "record/interposer.h"
#include "record/mirror/mirror_session.h"
#include "unit/unit.h"

enum { TWINS_DPID = 1, TWINS_HOST_PORTS = 3, TWINS_STORE_PORT = 9 };

struct bench {
    struct switch_model *model;
    struct switch_peer *peer;
    struct buffer heard; /* By the controller. */
};

struct twins {
    uint8_t version;
    struct bench plain;
    struct bench mirrored;
    struct mirror_config config;
    struct mirror_counts counts;
    struct mirror mirror;
    struct interposer *interposer;

    struct buffer in_flight; /* From the mirrored switch. */
    struct buffer sent;      /* To it, since the last request. */
    struct buffer news;
    enum action_type refused; /* An action that it lacks, unless 0. */
    struct arena arena;
};

/* These two return with the switch's first answers still on their way.  The
 * caller of twins_connect() must destroy the interposer that it replaces. */
void twins_open(struct twins *, uint8_t version, enum copier_method);
void twins_connect(struct twins *);
void twins_close(struct twins *);

void twins_select(struct twins *, const char *match);
struct message twins_flow_mod(struct twins *, const char *text);

void twins_send(struct twins *, struct message);
void twins_deliver_answers(struct twins *);
void twins_settle(struct twins *);

/* Sends and settles.  The controller must hear the same from both switches. */
void twins_request(struct twins *, struct message);
void twins_ask_for_everything(struct twins *);

/* Returns the types of what the switch got for the last request, each
 * packet-out with its actions. */
const char *twins_sent(struct twins *);

#endif
