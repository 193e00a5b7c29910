#include "w3-check/episode_printer.h"

#include <inttypes.h>

#include "base/timestamp.h"
#include "common/signals.h"

/* Of the healed episodes, so many are ranked.  The rest wait in a file. */
enum { MAX_RANKED = 1000 };

static void
put_episode(struct episode_printer *printer, const struct episode *episode)
{
    (printer->json ? episode_report_json : episode_report_text)(
        &printer->out, episode,
        incremental_check_summarize(printer->incremental).now);
}

void
episode_printer_print_list(struct episode_printer *printer, episode_list list)
{
    for (size_t i = 0; i < list.count; i++) {
        put_episode(printer, list.items[i]);
        output_write(&printer->out);
    }
    free(list.items);
}

/* People get the few healed episodes that matter most, and scripts all. */
static bool
lists_all(const struct episode_printer *printer)
{
    return printer->json || printer->limit == SIZE_MAX;
}

static void
take_dropped(void *context, const struct episode *episode)
{
    struct episode_printer *printer = context;
    struct buffer *out = &printer->out;
    struct error error;

    if (!printer->live && !lists_all(printer)) {
        printer->omitted++;
        return;
    }
    put_episode(printer, episode);
    if (printer->live) {
        output_write(out);
        return;
    }
    if (!episode_spool_write(&printer->overflow, buffer_bytes(out), &error)) {
        output_fatal("%s", error.message);
    }
    buffer_clear(out);
}

struct incremental_check *
episode_printer_create_check(struct episode_printer *printer,
                             const struct incremental_check_options *given)
{
    struct incremental_check_options options = *given;

    options.style =
        (struct episode_style){!printer->json, printer->json, printer->limit};
    options.max_healed = printer->live ? 0
                         : lists_all(printer) || printer->ranks_all
                             ? MAX_RANKED
                             : printer->limit;
    options.dropped = take_dropped;
    options.context = printer;
    if (printer->live) {
        signals_catch_finish(0);
        signals_catch_report();
    }
    printer->incremental = incremental_check_create(&options);
    printer->next_news = timestamp_monotonic() + SECOND;
    return printer->incremental;
}

void
episode_printer_destroy(struct episode_printer *printer)
{
    episode_spool_destroy(&printer->overflow);
    buffer_destroy(&printer->out);
}

bool
episode_printer_idle(void *context)
{
    struct episode_printer *printer = context;

    if (!printer->incremental || !printer->live) {
        return true;
    }
    episode_printer_print_list(
        printer, incremental_check_list_news(printer->incremental));
    output_flush();
    printer->next_news = timestamp_monotonic() + SECOND;
    if (signals_want_report()) {
        struct incremental_check_summary summary =
            incremental_check_summarize(printer->incremental);

        output_note("%" PRIu64 " checks, %" PRIu64 " violations open, %" PRIu64
                    " healed",
                    summary.checks, summary.open, summary.healed);
    }
    return !signals_want_finish();
}

bool
episode_printer_continue(struct episode_printer *printer)
{
    if (printer->live && timestamp_monotonic() >= printer->next_news) {
        episode_printer_idle(printer);
    }
    return !signals_want_finish();
}

static void
print_overflow(struct episode_printer *printer)
{
    struct error error;

    while (episode_spool_read(&printer->overflow, &printer->out, &error)) {
        if (!printer->out.size) {
            return;
        }
        output_write(&printer->out);
    }
    output_fatal("%s", error.message);
}

void
episode_printer_print_episodes(struct episode_printer *printer)
{
    episode_printer_print_list(
        printer, incremental_check_list_open(printer->incremental));
    episode_printer_print_list(
        printer, incremental_check_list_healed(printer->incremental));
    print_overflow(printer);
    if (printer->omitted) {
        buffer_printf(&printer->out,
                      "%" PRIu64 " more healed; --limit 0 lists all\n",
                      printer->omitted);
        output_write(&printer->out);
    }
}

enum status
episode_printer_finish(struct episode_printer *printer, bool strict)
{
    struct incremental_check_summary summary =
        incremental_check_summarize(printer->incremental);
    struct emitter emitter = {.out = &printer->out, .json = true};

    episode_printer_print_episodes(printer);
    if (printer->json) {
        emit_line_begin(&emitter);
        incremental_check_report_members(&emitter, &summary);
        emit_line_end(&emitter);
    } else {
        incremental_check_report_text(&printer->out, &summary, printer->limit);
    }
    output_write(&printer->out);
    return episode_printer_status(printer, strict);
}

enum status
episode_printer_status(const struct episode_printer *printer, bool strict)
{
    static const enum status statuses[] = {
        [JUDGED_CLEAN] = STATUS_CLEAN,
        [JUDGED_INCONCLUSIVE] = STATUS_INCONCLUSIVE,
        [JUDGED_FAULTY] = STATUS_FINDING,
    };

    return statuses[incremental_check_judge(printer->incremental, strict)];
}
