/* What one switch does with a copy of a packet, in either pipeline.
 * model/network/end_kind.h has the copy's end in the whole network. */

#ifndef MODEL_SWITCH_PIPELINE_OUTCOME_H
#define MODEL_SWITCH_PIPELINE_OUTCOME_H

enum pipeline_outcome {
    PIPELINE_OUTPUT = 1, /* It leaves by a port, unless it came in by that. */

    /* Outputs of the symbolic pipeline, which may not know the ingress port.
     * They differ in what happens if the port turns out to be that one. */
    PIPELINE_FLOOD,   /* The copy is left out. */
    PIPELINE_UNICAST, /* Likewise; it is from NORMAL to the addressed host. */
    PIPELINE_SEND,    /* It is sent all the same. */

    PIPELINE_CONTROLLER,
    PIPELINE_NORMAL,  /* It is left to model/network/normal.h. */
    PIPELINE_LEARNED, /* A rule that a learn action has added may take it. */
    PIPELINE_DROPPED, /* A rule sends it nowhere. */

    /* The ways to be lost. */
    PIPELINE_MISSED,    /* No rule matches. */
    PIPELINE_DEAD_PORT, /* A port is down or unknown, or no bucket is live. */
    PIPELINE_OWN_PORT,  /* It is sent to the port that it came in by. */

    PIPELINE_LOOP,    /* It goes round, or passes one of the switch's limits. */
    PIPELINE_UNKNOWN, /* An action or a match is not modelled. */
};

#endif
