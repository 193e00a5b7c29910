#include "datareplay/serve.h"

#include <inttypes.h>

#include "common/output.h"
#include "common/signals.h"
#include "record/agent/playing_agent.h"

struct serve_session {
    struct signal_loop *loop;
    struct playing_agent *agent;
};

static void
stop(void *session)
{
    event_base_loopbreak(
        signal_loop_base(((struct serve_session *) session)->loop));
}

static void
report(void *session)
{
    struct agent_status status =
        playing_agent_status(((struct serve_session *) session)->agent);

    output_note("%" PRIu64 " frames sent (%" PRIu64 " bytes)", status.packets,
                status.bytes);
}

int
serve(const char *interface, const struct agent_options *options)
{
    struct serve_session session;
    struct error error;

    session.loop = signal_loop_create(&(struct signal_actions){
        stop, report, .context = &session, .coarse_timers = true});

    struct event_base *base = signal_loop_base(session.loop);
    session.agent = playing_agent_open(interface, options, base, &error);

    int status = session.agent ? STATUS_CLEAN : output_error(&error);
    if (session.agent) {
        output_note("listening on %s", playing_agent_name(session.agent));
        event_base_dispatch(base);
        report(&session);
    }
    playing_agent_close(session.agent);
    signal_loop_destroy(session.loop);
    return status;
}
