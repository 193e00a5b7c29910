#include "replay/replay_outcome.h"

static const struct {
    const char *name;
    const char *explanation;
} skips[REPLAY_SKIP_REASONS] = {
    [REPLAY_SKIP_UNSELECTED] = {"unselected", "not selected"},
    [REPLAY_SKIP_NO_SWITCH] = {"no_switch",
                               "for a switch that has no live counterpart"},
    [REPLAY_SKIP_NO_CONTROLLER] = {"no_controller",
                                   "for a further controller, which needs a "
                                   "further --to"},
    [REPLAY_SKIP_NO_CONNECTION] = {"no_connection",
                                   "for a connection that had failed"},
    [REPLAY_SKIP_UNPROVOKED] = {"unprovoked",
                                "errors about messages that the live "
                                "controller did not send"},
    [REPLAY_SKIP_UNKNOWN_BUFFER] = {"unknown_buffer",
                                    "packet-outs of a buffer whose packet the "
                                    "trace lacks, or had already released"},
    [REPLAY_SKIP_MALFORMED] = {"malformed", "not whole OpenFlow messages"},
    [REPLAY_SKIP_UNMAPPABLE] = {"unmappable",
                                "mapped to a port that their OpenFlow version "
                                "cannot express"},
};

const char *
replay_skip_name(enum replay_skip skip)
{
    return skips[skip].name;
}

const char *
replay_skip_explain(enum replay_skip skip)
{
    return skips[skip].explanation;
}

void
replay_misses_add(struct replay_misses *misses, uint64_t count,
                  enum message_type type, uint64_t clock)
{
    if (!misses->count || clock < misses->clock) {
        misses->type = type;
        misses->clock = clock;
    }
    misses->count += count;
}

uint64_t
replay_counts_skipped(const struct replay_counts *counts)
{
    uint64_t total = 0;

    for (size_t i = 0; i < REPLAY_SKIP_REASONS; i++) {
        total += counts->skipped[i];
    }
    return total;
}

const char *
replay_incident_name(enum replay_incident_kind kind)
{
    static const char *const names[] = {
        [REPLAY_UNREACHABLE] = "unreachable",
        [REPLAY_VERSION] = "version",
        [REPLAY_ABSENT_SWITCH] = "absent_switch",
        [REPLAY_OCCUPIED] = "occupied",
        [REPLAY_DISCONNECT] = "disconnect",
        [REPLAY_HANG] = "hang",
        [REPLAY_CRASH] = "crash",
    };

    return names[kind];
}

const char *
divergence_name(enum divergence_kind kind)
{
    static const char *const names[] = {
        [DIVERGENCE_NONE] = "none",           [DIVERGENCE_MISSING] = "missing",
        [DIVERGENCE_EXTRA] = "extra",         [DIVERGENCE_CHANGED] = "changed",
        [DIVERGENCE_REORDERED] = "reordered",
    };

    return names[kind];
}

/* The first row with a word that the error's name contains explains it. */
static const struct {
    const char *words[4];
    const char *explanation;
} explanations[] = {
    {{"_VENDOR", "_EXPERIMENTER", "_BAD_EXP_", "_BAD_SUBTYPE"},
     "the peer lacks this vendor's extension"},
    {{"_BAD_PORT", "_BAD_OUT_PORT"},
     "the switch lacks the port, or cannot use it here; see --map-port"},
    {{"_BAD_HW_ADDR"}, "the port has another address on this switch"},
    {{"_BAD_QUEUE"}, "the switch lacks the queue"},
    {{"_TABLE_ID", "_BAD_TABLE"},
     "the switch lacks the table, or cannot use it here"},
    {{"_BUFFER_EMPTY", "_BUFFER_UNKNOWN"},
     "the switch no longer holds the buffered packet"},
    {{"_EXIST", "_OVERLAP", "_ALREADY_MAPPED", "_DUP_ENTRY"},
     "it clashes with what the switch already holds; clear the switch first"},
    {{"_UNKNOWN_GROUP", "_BAD_OUT_GROUP", "_UNKNOWN_METER", "_INVALID_METER"},
     "the switch lacks the group or meter; the trace or the selection may "
     "leave out the message that made it"},
    {{"_FULL", "_OUT_OF_"},
     "the switch has no room for it, or lacks the kind of table that it needs"},
    {{"_IS_SECONDARY"}, "the connection has the slave role, and may only read"},
    {{"OFPRRFC_STALE"}, "the switch has seen a later role generation"},
    {{"_EPERM"}, "the peer does not permit it"},
    {{"_BAD_VERSION"}, "its version is not the one that was negotiated"},
    {{"_BAD_LEN"}, "the peer expects another length"},
    {{"_BAD_PACKET"}, "the frame that it carries is malformed or too short"},
    {{"OFPBRC_BAD_TYPE", "OFPBRC_BAD_STAT"},
     "the peer does not implement this type of message"},
    {{"BAC_", "OFPBIC_"},
     "the switch does not accept one of its actions or instructions"},
    {{"BMC_", "_NXM_"}, "the switch does not accept its match"},
    {{"OFPBFC_"},
     "its bundle failed, or the trace or the selection has only part of it"},
    {{"FMFC_"}, "the switch does not accept a flow with these parameters"},
    {{"OFPGMFC_", "OFPMMFC_"},
     "the switch does not accept a group or meter with these parameters"},
    {{"OFP", "NX"}, "the peer does not accept one of its parameters"},
};

const char *
replay_error_explain(const struct replay_error_tally *tally)
{
    const char *name = protocol_error_name(tally->error);

    for (size_t i = 0; i < ARRAY_SIZE(explanations); i++) {
        const char *const *words = explanations[i].words;

        for (size_t j = 0; j < ARRAY_SIZE(explanations->words); j++) {
            if (words[j] && strstr(name, words[j])) {
                return explanations[i].explanation;
            }
        }
    }
    return "the code is not a standard one; see the peer's manual or log";
}

void
replay_outcome_destroy(struct replay_outcome *outcome)
{
    for (size_t i = 0; i < outcome->incidents.count; i++) {
        free(outcome->incidents.items[i].message);
    }
    for (size_t i = 0; i < outcome->errors.count; i++) {
        free(outcome->errors.items[i].request);
    }
    free(outcome->incidents.items);
    free(outcome->errors.items);
    free(outcome->divergence.recorded);
    free(outcome->divergence.live);
    buffer_destroy(&outcome->output);
    *outcome = (struct replay_outcome){0};
}

bool
replay_outcome_failed(const struct replay_outcome *outcome)
{
    for (size_t i = 0; i < outcome->incidents.count; i++) {
        if (!outcome->incidents.items[i].was_recorded) {
            return true;
        }
    }
    return false;
}

const struct replay_incident *
replay_outcome_find(const struct replay_outcome *outcome,
                    enum replay_incident_kind kind)
{
    for (size_t i = 0; i < outcome->incidents.count; i++) {
        if (outcome->incidents.items[i].kind == kind) {
            return &outcome->incidents.items[i];
        }
    }
    return NULL;
}

struct replay_error_tally *
replay_outcome_tally_error(struct replay_outcome *outcome,
                           const struct message *message)
{
    struct replay_error_tally new = {
        .error = message->error.error,
        .code = message->error.code,
        .type = message_classify(message->error.data).type,
        .version = message->version,
    };

    for (size_t i = 0; i < outcome->errors.count; i++) {
        struct replay_error_tally *old = &outcome->errors.items[i];

        if (old->type == new.type && old->version == new.version
            && !memcmp(&old->code, &new.code, sizeof new.code)) {
            return old;
        }
    }
    if (outcome->errors.count == REPLAY_MAX_ERRORS) {
        return NULL;
    }
    VECTOR_PUSH(&outcome->errors, new);
    return &outcome->errors.items[outcome->errors.count - 1];
}
