#include "record/record_source.h"

void
record_source_warn(struct record_source_context *context, const char *place,
                   const char *cause)
{
    if (log_rate_limit_admits(&context->rate_limit, cause,
                              timestamp_monotonic())) {
        warnings_report(&context->warnings, "%s: %s", place, cause);
    }
}

void
record_source_drop_peer(struct record_source_context *context, const char *name,
                        const struct error *error)
{
    char *place = xasprintf("dropped %s", name);

    context->counts.dropped_peers++;
    record_source_warn(context, place, error->message);
    free(place);
}

static void
announce(struct record_source_context *context,
         const struct record_source_target *target, char *news)
{
    sink_note(context->sink, news);
    if (target->announced) {
        warnings_report(&context->warnings, "%s", news);
    }
    free(news);
}

void
record_source_target_reached(struct record_source_context *context,
                             struct record_source_target *target)
{
    if (target->down) {
        context->counts.unreachable--;
        context->counts.never_reached -= !target->reached;
        announce(context, target,
                 xasprintf("%s %s is reachable again", target->role,
                           target->address->name));
    }
    target->reached = true;
    target->down = false;
}

void
record_source_target_missed(struct record_source_context *context,
                            struct record_source_target *target,
                            const struct error *error)
{
    context->counts.failed_dials++;
    if (target->down) {
        return;
    }

    context->counts.unreachable++;
    context->counts.never_reached += !target->reached;
    target->down = true;
    target->announced = log_rate_limit_admits(
        &target->rate_limit, error->message, timestamp_monotonic());
    announce(context, target,
             xasprintf("%s %s is unreachable: %s%s", target->role,
                       target->address->name, error->message,
                       error->number ? "; check that it listens there" : ""));
}
