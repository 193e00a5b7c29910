/* Decides which of a controller's flow-mods and packet-outs also copy packets,
 * so that each selected packet reaches one DataStore of a switch, once. */

#ifndef RECORD_MIRROR_REWRITER_H
#define RECORD_MIRROR_REWRITER_H

#include "openflow/message/message.h"
#include "record/mirror/copier.h"

enum { REWRITER_RECENT_RULES = 16, REWRITER_RECENT_PACKETS = 1024 };

/* Set 'copier'; the rest starts as zeros. */
struct rewriter {
    struct copier *copier;

    /* A released packet goes to the same DataStore as the rest of its flow. */
    struct rule *recent_rules[REWRITER_RECENT_RULES];
    size_t rule_count;

    /* Hashes of packet-ins that the first table has copied. */
    uint64_t copied[REWRITER_RECENT_PACKETS];
};

void rewriter_destroy(struct rewriter *);

void rewriter_see_packet_in(struct rewriter *, const struct packet_in *);

/* 'request' is what 'wire' decodes to, or the message that it adds to a bundle.
 * With VERDICT_COPY, 'out' has what is to be sent instead. */
enum copier_verdict rewriter_apply(struct rewriter *, struct bytes wire,
                                   const struct message *request,
                                   struct buffer *out);

#endif
