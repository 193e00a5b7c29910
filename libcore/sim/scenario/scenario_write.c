#include <errno.h>
#include <inttypes.h>
#include <libgen.h>
#include <stdio.h>
#include <unistd.h>

#include "base/draft.h"
#include "base/timestamp.h"
#include "model/network/snapshot.h"
#include "model/network/topology.h"
#include "openflow/match/version.h"
#include "sim/scenario/scenario.h"

static void
put_text(struct buffer *out, const char *key, const char *text)
{
    if (text) {
        buffer_printf(out, "%s: ", key);
        document_format_text(out, text);
        buffer_put_char(out, '\n');
    }
}

/* Returns the rest of a path under a folder, from its slash, or NULL. */
static const char *
rest_under(const char *path, const char *folder)
{
    size_t length = strlen(folder);

    return !strncmp(path, folder, length) && path[length] == '/' ? path + length
                                                                 : NULL;
}

/* Folders of which one holds the other are likely to move together. */
static void
put_folder(struct buffer *out, const char *own, const char *home)
{
    const char *down = rest_under(own, home);
    const char *up = rest_under(home, own);
    struct buffer path = {0};

    for (; up; up = strchr(up + 1, '/')) {
        buffer_put_string(&path, path.size ? "/.." : "..");
    }
    if (strcmp(own, home) != 0) {
        put_text(out, "folder",
                 down        ? down + 1
                 : path.size ? buffer_string(&path)
                             : own);
    }
    buffer_destroy(&path);
}

static void
put_topology(struct buffer *out, const struct scenario *scenario)
{
    struct buffer text = {0};

    if (scenario->blueprint.size) {
        buffer_printf(out, "topology: {%s: %" PRIu64 "}\n",
                      generate_shape_name(scenario->blueprint.shape),
                      scenario->blueprint.size);
        return;
    }
    topology_format(&text, scenario->network);
    buffer_put_string(out, "topology:\n");
    for (char *rest = buffer_string(&text); rest && *rest;) {
        buffer_printf(out, "  %s\n", strsep(&rest, "\n"));
    }
    buffer_destroy(&text);
}

static void
put_controllers(struct buffer *out, const struct scenario *scenario)
{
    buffer_put_string(out, scenario->controller_count ? "controllers:\n" : "");
    for (size_t i = 0; i < scenario->controller_count; i++) {
        const struct scenario_controller *controller =
            &scenario->controllers[i];

        buffer_put_string(out, "  ");
        document_format_text(out, controller->name);
        buffer_put_string(out, ":\n");
        put_text(out, "    run", controller->run);
        put_text(out, "    view", controller->view);
    }
}

static void
put_time(struct buffer *out, const char *key, int64_t time, int64_t usual)
{
    if (time != usual) {
        buffer_printf(out, "%s: ", key);
        timestamp_format_duration(out, time);
        buffer_put_char(out, '\n');
    }
}

static void
put_settings(struct buffer *out, const struct scenario *scenario)
{
    struct scenario *usual = scenario_create(".");

    put_text(out, "policy", scenario->policy);
    put_text(out, "invariants", scenario->invariants);
    if (scenario->checks) {
        buffer_printf(out, "check: [%s]\n", scenario->checks);
    }
    put_text(out, "ignore-fields", scenario->ignored_fields);
    if (scenario->seed) {
        buffer_printf(out, "seed: %" PRIu64 "\n", scenario->seed);
    }
    put_time(out, "warm-up", scenario->warm_up, usual->warm_up);
    put_time(out, "quiet", scenario->quiet, usual->quiet);
    put_time(out, "linger", scenario->linger, usual->linger);
    put_time(out, "timeout", scenario->timeout, usual->timeout);
    put_text(out, "keep-recoveries",
             scenario->keeps_recoveries ? "true" : NULL);
    scenario_destroy(usual);
}

void
scenario_format(struct buffer *out, const struct scenario *scenario,
                const char *folder)
{
    put_folder(out, scenario->folder, folder);
    put_topology(out, scenario);
    put_text(out, "excerpt", scenario->is_excerpt ? "true" : NULL);
    put_text(out, "tables", scenario->tables);
    buffer_printf(out, "openflow: \"%s\"\n", version_name(scenario->version));
    put_controllers(out, scenario);
    put_settings(out, scenario);
    buffer_put_string(out,
                      scenario->events.count ? "events:\n" : "events: []\n");
    for (size_t i = 0; i < scenario->events.count; i++) {
        buffer_put_string(out, "  - ");
        scenario_event_format(out, &scenario->events.items[i]);
        buffer_put_char(out, '\n');
    }
}

bool
scenario_write(const struct scenario *scenario, const char *path, bool force,
               struct error *error)
{
    char *copy = xstrdup(path);
    char *folder = realpath(dirname(copy), NULL);
    struct buffer text = {0};
    bool ok = folder || error_set_errno(error, errno, "cannot write %s", path);

    if (folder) {
        scenario_format(&text, scenario, folder);
        ok = draft_save(path, force ? DRAFT_REPLACE : 0, buffer_bytes(&text),
                        error);
    }
    buffer_destroy(&text);
    free(folder);
    free(copy);
    return ok;
}
