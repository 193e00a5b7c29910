#include "w3-check/episode_printer.h"

#include <errno.h>
#include <inttypes.h>
#include <signal.h>

#include "base/timestamp.h"
#include "common/signals.h"

/* Of the healed episodes, so many are ranked.  The rest wait in a file. */
enum { MOST_RANKED = 1000, COPY_SIZE = 1 << 14 };

static volatile sig_atomic_t wants_end;
static volatile sig_atomic_t wants_counts;

static void
on_signal(int number)
{
    if (number == SIGUSR1) {
        wants_counts = true;
    } else if (number != SIGUSR2) {
        wants_end = true;
    }
}

static void
catch_signals(void)
{
    static const int numbers[] = {SIGHUP, SIGINT, SIGTERM, SIGUSR1, SIGUSR2};
    struct sigaction action = {.sa_handler = on_signal, .sa_flags = SA_RESTART};

    for (size_t i = 0; i < ARRAY_SIZE(numbers); i++) {
        if (numbers[i] != SIGHUP || !signal_is_ignored(SIGHUP)) {
            sigaction(numbers[i], &action, NULL);
        }
    }
}

static void
put_episode(struct chronicle *chronicle, const struct episode *episode)
{
    (chronicle->json ? episode_report_json : episode_report_text)(
        &chronicle->out, episode, monitor_summarize(chronicle->monitor).now);
}

void
chronicle_print_list(struct chronicle *chronicle, episode_list list)
{
    for (size_t i = 0; i < list.count; i++) {
        put_episode(chronicle, list.items[i]);
        output_write(&chronicle->out);
    }
    free(list.items);
}

/* People get the few healed episodes that matter most, and scripts all. */
static bool
lists_all(const struct chronicle *chronicle)
{
    return chronicle->json || chronicle->limit == SIZE_MAX;
}

static void
take_dropped(void *context, const struct episode *episode)
{
    struct chronicle *chronicle = context;
    struct buffer *out = &chronicle->out;

    if (!chronicle->live && !lists_all(chronicle)) {
        chronicle->omitted++;
        return;
    }
    put_episode(chronicle, episode);
    if (chronicle->live) {
        output_write(out);
        return;
    }
    if (!chronicle->overflow) {
        chronicle->overflow = tmpfile();
    }
    if (!chronicle->overflow
        || fwrite(out->data, 1, out->size, chronicle->overflow) != out->size) {
        output_fatal("cannot keep healed violations in a temporary file: %s",
                     strerror(errno));
    }
    buffer_clear(out);
}

struct monitor *
chronicle_create_monitor(struct chronicle *chronicle,
                         const struct monitor_options *given)
{
    struct monitor_options options = *given;

    options.style = (struct episode_style){!chronicle->json, chronicle->json,
                                           chronicle->limit};
    options.most_healed = chronicle->live ? 0
                          : lists_all(chronicle) || chronicle->ranks_all
                              ? MOST_RANKED
                              : chronicle->limit;
    options.dropped = take_dropped;
    options.context = chronicle;
    if (chronicle->live) {
        catch_signals();
    }
    chronicle->monitor = monitor_create(&options);
    chronicle->next_news = timestamp_monotonic() + SECOND;
    return chronicle->monitor;
}

void
chronicle_destroy(struct chronicle *chronicle)
{
    if (chronicle->overflow) {
        fclose(chronicle->overflow);
    }
    buffer_destroy(&chronicle->out);
}

bool
chronicle_idle(void *context)
{
    struct chronicle *chronicle = context;

    if (!chronicle->monitor || !chronicle->live) {
        return true;
    }
    chronicle_print_list(chronicle, monitor_list_news(chronicle->monitor));
    output_flush();
    chronicle->next_news = timestamp_monotonic() + SECOND;
    if (wants_counts) {
        struct monitor_summary summary = monitor_summarize(chronicle->monitor);

        wants_counts = false;
        output_note("%" PRIu64 " checks, %" PRIu64 " violations open, %" PRIu64
                    " healed",
                    summary.checks, summary.open, summary.healed);
    }
    return !wants_end;
}

bool
chronicle_continue(struct chronicle *chronicle)
{
    if (chronicle->live && timestamp_monotonic() >= chronicle->next_news) {
        chronicle_idle(chronicle);
    }
    return !wants_end;
}

static void
print_overflow(struct chronicle *chronicle)
{
    char piece[COPY_SIZE];
    size_t size;
    bool ok = !fseek(chronicle->overflow, 0, SEEK_SET);

    while (ok && !feof(chronicle->overflow)) {
        size = fread(piece, 1, sizeof piece, chronicle->overflow);
        ok = !ferror(chronicle->overflow);
        buffer_put(&chronicle->out, piece, size);
        output_write(&chronicle->out);
    }
    if (!ok) {
        output_fatal("cannot read healed violations from a temporary file: %s",
                     strerror(errno));
    }
}

void
chronicle_print_episodes(struct chronicle *chronicle)
{
    chronicle_print_list(chronicle, monitor_list_open(chronicle->monitor));
    chronicle_print_list(chronicle, monitor_list_healed(chronicle->monitor));
    if (chronicle->overflow) {
        print_overflow(chronicle);
    }
    if (chronicle->omitted) {
        buffer_printf(&chronicle->out,
                      "%" PRIu64 " more healed; --limit 0 lists all\n",
                      chronicle->omitted);
        output_write(&chronicle->out);
    }
}

enum status
chronicle_finish(struct chronicle *chronicle, bool strict)
{
    struct monitor_summary summary = monitor_summarize(chronicle->monitor);
    struct emitter emitter = {.out = &chronicle->out, .json = true};

    chronicle_print_episodes(chronicle);
    if (chronicle->json) {
        emit_line_begin(&emitter);
        monitor_report_members(&emitter, &summary);
        emit_line_end(&emitter);
    } else {
        monitor_report_text(&chronicle->out, &summary, chronicle->limit);
    }
    output_write(&chronicle->out);
    return chronicle_status(chronicle, strict);
}

enum status
chronicle_status(const struct chronicle *chronicle, bool strict)
{
    static const enum status statuses[] = {
        [JUDGED_CLEAN] = STATUS_CLEAN,
        [JUDGED_INCONCLUSIVE] = STATUS_INCONCLUSIVE,
        [JUDGED_FAULTY] = STATUS_FINDING,
    };

    return statuses[monitor_judge(chronicle->monitor, strict)];
}
