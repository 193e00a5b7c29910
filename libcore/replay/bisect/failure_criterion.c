#include "replay/bisect/failure_criterion.h"

#include <inttypes.h>

#include "minimize/crash.h"
#include "model/network/network_load.h"
#include "verify/check/network_align.h"
#include "verify/check/verify.h"

enum { TEST_CANNOT_TELL = 125, TEST_WORST = 127 };

static const char *const kind_names[CRITERION_KINDS] = {
    [CRITERION_CRASH] = "crash",   [CRITERION_HANG] = "hang",
    [CRITERION_ERROR] = "error",   [CRITERION_DISCONNECT] = "disconnect",
    [CRITERION_DIFF] = "diff",     [CRITERION_VIOLATION] = "violation",
    [CRITERION_OUTPUT] = "output",
};

const char *
criterion_name(enum criterion_kind kind)
{
    return kind == CRITERION_TEST ? "test" : kind_names[kind];
}

static bool
compile(struct criterion *criterion, const char *pattern, struct error *error)
{
    int problem =
        regcomp(&criterion->pattern, pattern, REG_EXTENDED | REG_NOSUB);
    char reason[FAILURE_TEXT_SIZE];

    if (problem) {
        regerror(problem, &criterion->pattern, reason, sizeof reason);
        return error_set(error, "'%.80s' is no regular expression: %s", pattern,
                         reason);
    }
    criterion->has_pattern = true;
    return true;
}

bool
criterion_parse(struct criterion *criterion, const char *text,
                struct error *error)
{
    size_t length = strcspn(text, "=");

    for (int kind = CRITERION_CRASH; kind < CRITERION_KINDS; kind++) {
        if (strncasecmp(text, kind_names[kind], length) != 0
            || kind_names[kind][length]) {
            continue;
        }
        criterion->kind = kind;
        if (text[length] && text[length + 1]) {
            return compile(criterion, text + length + 1, error);
        }
        return kind != CRITERION_OUTPUT
               || error_set(error, "say which output, as in output=Traceback");
    }
    return error_set(error,
                     "'%.80s' is not crash, hang, error, disconnect, diff, "
                     "violation or output=REGEX",
                     text);
}

void
criterion_destroy(struct criterion *criterion)
{
    if (criterion->has_pattern) {
        regfree(&criterion->pattern);
    }
}

static bool
wants(const struct criterion *criterion, const char *text)
{
    return !criterion->has_pattern
           || !regexec(&criterion->pattern, text, 0, NULL, 0);
}

/* Takes over the text. */
static void
add(const struct criterion *criterion, uint64_t id, char *text,
    struct trial_result *result)
{
    if (wants(criterion, text)) {
        failures_add(&result->failures, id, text);
    }
    free(text);
}

void
criterion_judge_line(const struct criterion *criterion, const char *line,
                     struct trial_result *result)
{
    if (criterion->kind == CRITERION_OUTPUT && wants(criterion, line)) {
        failures_add(&result->failures, failure_hash_words(line, 0), line);
    }
}

/* Crashes. */

static void
judge_crash(const struct criterion *criterion,
            const struct replay_outcome *outcome, struct trial_result *result)
{
    failure_list failures = crash_failures(
        "the command of --run", &outcome->exit, buffer_bytes(&outcome->output));
    bool is_wanted = false;

    for (size_t i = 0; i < failures.count; i++) {
        is_wanted |= wants(criterion, failures.items[i].text);
    }
    for (size_t i = 0; is_wanted && i < failures.count; i++) {
        failures_add(&result->failures, failures.items[i].id,
                     failures.items[i].text);
    }
    free(failures.items);
}

/* The rest of an outcome. */

/* An incident's id leaves out its clock and connection, which depend on what
 * else is played. */
static void
judge_incident(const struct criterion *criterion,
               const struct replay_incident *incident,
               struct trial_result *result)
{
    const char *after_clock = strstr(incident->message, ": ");

    add(criterion, incident->kind,
        xstrdup(after_clock ? after_clock + 2 : incident->message), result);
}

static void
judge_error(const struct criterion *criterion,
            const struct replay_error_tally *tally, struct trial_result *result)
{
    const char *type = message_type_name(tally->type, tally->version);
    char *text = xasprintf("a %s is refused with %s (type %u, code %u)", type,
                           protocol_error_name(tally->error), tally->code.type,
                           tally->code.code);

    add(criterion, hash_string(text, 0), text, result);
}

/* An extra message has no recorded one whose clock could name it. */
void
criterion_judge_divergence(const struct criterion *criterion,
                           const struct divergence *divergence,
                           struct trial_result *result)
{
    const char *kind = divergence_name(divergence->kind);

    if (divergence->recorded) {
        add(criterion, divergence->clock,
            xasprintf("%s at clock %" PRIu64 ": %s", kind, divergence->clock,
                      divergence->recorded),
            result);
    } else {
        add(criterion, hash_string(divergence->live, divergence->dpid),
            xasprintf("%s: %s", kind, divergence->live), result);
    }
}

static void
judge_incidents(const struct criterion *criterion,
                const struct replay_outcome *outcome,
                struct trial_result *result)
{
    enum criterion_kind wanted = criterion->kind;

    for (size_t i = 0; i < outcome->incidents.count; i++) {
        const struct replay_incident *incident = &outcome->incidents.items[i];
        enum replay_incident_kind kind = incident->kind;

        if (wanted == CRITERION_CRASH && kind == REPLAY_CRASH) {
            judge_crash(criterion, outcome, result);
        } else if ((wanted == CRITERION_HANG && kind == REPLAY_HANG)
                   || (wanted == CRITERION_DISCONNECT
                       && kind == REPLAY_DISCONNECT)) {
            judge_incident(criterion, incident, result);
        } else if (!incident->was_recorded) {
            trial_result_note_uncertainty(result, incident->message);
        }
    }
}

void
criterion_judge_outcome(const struct criterion *criterion,
                        const struct replay_outcome *outcome,
                        struct trial_result *result)
{
    judge_incidents(criterion, outcome, result);
    for (size_t i = 0; i < outcome->errors.count; i++) {
        if (criterion->kind == CRITERION_ERROR
            && outcome->errors.items[i].count) {
            judge_error(criterion, &outcome->errors.items[i], result);
        }
    }
    if (criterion->kind == CRITERION_DIFF && outcome->uncertainty) {
        trial_result_note_uncertainty(result, outcome->uncertainty);
    } else if (criterion->kind == CRITERION_DIFF && outcome->divergences) {
        criterion_judge_divergence(criterion, &outcome->divergence, result);
    }
}

/* Tables. */

static void
judge_network(const struct criterion *criterion, const struct network *network,
              struct trial_result *result)
{
    struct space *space = space_create(criterion->max_bytes);

    space->connection_states = criterion->connection_states;

    struct verdict verdict = verify_network(space, network, criterion->request);
    for (size_t i = 0; i < verdict.violations.count; i++) {
        const struct violation *violation = verdict.violations.items[i];

        if (violation->uncertainty) {
            trial_result_note_uncertainty(result, violation->uncertainty);
        } else {
            add(criterion, violation->id,
                xasprintf("%s: %s", violation_kind_name(violation->kind),
                          violation->cause),
                result);
        }
    }
    if (verdict.uncertainties.count) {
        trial_result_note_uncertainty(result, verdict.uncertainties.items[0]);
    }
    if (criterion->report) {
        criterion->report(criterion->context, space->store, network, &verdict);
    }
    verdict_destroy(&verdict);
    space_destroy(space);
}

bool
criterion_judge_tables(const struct criterion *criterion, const char *recording,
                       struct trial_result *result, struct error *error)
{
    if (criterion->kind != CRITERION_VIOLATION) {
        return true;
    }

    struct network *network =
        load_network(recording,
                     &(struct load_options){.topology = criterion->topology,
                                            .assume_empty = true},
                     error);
    if (!network) {
        return false;
    }
    if (criterion->request->view) {
        network_align(criterion->request->view, network);
    }
    judge_network(criterion, network, result);
    network_destroy(network);
    return true;
}

/* Tests. */

bool
criterion_judge_test(const struct child_exit *exit, struct trial_result *result,
                     struct error *error)
{
    struct buffer text = {0};
    bool ok = !exit->signal && exit->status <= TEST_WORST;

    buffer_put_string(&text, "the command of --test ");
    child_exit_format(&text, exit);
    if (!ok) {
        error_format(error, 0, "%s; a failure's status is from 1 to %d",
                     buffer_string(&text), TEST_WORST);
    } else if (exit->status == TEST_CANNOT_TELL) {
        trial_result_note_uncertainty(result, buffer_string(&text));
    } else if (exit->status) {
        failures_add(&result->failures, exit->status, buffer_string(&text));
    }
    buffer_destroy(&text);
    return ok;
}
