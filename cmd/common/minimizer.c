#include "common/minimizer.h"

#include <errno.h>
#include <inttypes.h>
#include <unistd.h>

#include "base/parse.h"
#include "common/output.h"
#include "common/signals.h"

#define ERASE_LINE "\r\033[K"

enum { SHOWN_OUTPUT_LINES = 20 };

/* Flags. */

static bool
set_count(size_t *count, const char *value, uint64_t maximum,
          struct error *error)
{
    uint64_t number;

    if (!parse_uint(value, maximum, &number, error)) {
        return false;
    }
    *count = number;
    return number || error_set(error, "must be at least 1");
}

static bool
set_jobs(void *field, const char *value, struct error *error)
{
    return set_count(field, value, MINIMIZE_MAX_JOBS, error);
}

static bool
set_repeats(void *field, const char *value, struct error *error)
{
    return set_count(field, value, MINIMIZE_MAX_REPEATS, error);
}

static bool
add_workers(void *field, const char *value, struct error *error)
{
    return workers_add(field, value, error);
}

#define FIELD(MEMBER) offsetof(struct minimizer_settings, MEMBER)

const struct option_spec minimizer_options[] = {
    {"jobs", 'j', "N", "run N trials at once, on each machine (1)", set_jobs,
     FIELD(jobs)},
    {"sshlogin", 'S', "[N/]HOST", "run the trials there, through GNU parallel",
     add_workers, FIELD(workers)},
    {"repeats", 0, "N", "believe a pass only after N of them (measured)",
     set_repeats, FIELD(repeats)},
    {"resume", 0, NULL, "go on where an interrupted run stopped",
     option_set_flag, FIELD(resumes)},
    {"progress", 0, NULL, "print a line for each round of trials",
     option_set_flag, FIELD(shows_progress)},
    {"trial", 0, NULL, "internal: run the trial that standard input asks for",
     option_set_flag, FIELD(is_trial)},
    {0},
};

/* Progress. */

static void
put_phase(struct buffer *line, const struct minimizer *minimizer)
{
    enum minimize_phase phase = minimizer->search.progress.phase;

    if (phase == MINIMIZE_WHOLE) {
        buffer_put_string(line, "confirming the failure");
    } else if (phase == MINIMIZE_EMPTY) {
        buffer_put_string(line, "trying none");
    } else if (phase == MINIMIZE_TIME) {
        buffer_put_string(line, "shrinking by time");
    } else if (phase < MINIMIZE_EVENTS) {
        buffer_printf(line, "shrinking by %s",
                      minimizer->task.class_names[phase - MINIMIZE_CLASSES]);
    } else {
        buffer_put_string(line, phase == MINIMIZE_EVENTS
                                    ? "shrinking one by one"
                                    : "confirming the result");
    }
}

static void
show_progress(const struct minimizer *minimizer, bool in_place)
{
    const bool *best = minimizer->search.progress.best;
    size_t count = minimizer->search.count;
    struct buffer line = {0};

    buffer_printf(&line, "trial %" PRIu64 ": %zu of %zu %s left, ",
                  result_cache_trials(&minimizer->search.results) + 1,
                  best ? minimize_set_size(best, count) : count, count,
                  minimizer->task.noun);
    put_phase(&line, minimizer);
    if (in_place) {
        fprintf(stderr, ERASE_LINE "%s\r", buffer_string(&line));
    } else {
        output_note("%s", buffer_string(&line));
    }
    buffer_destroy(&line);
}

static void
report(void *minimizer)
{
    show_progress(minimizer, false);
}

static void
begin_round(void *minimizer_)
{
    const struct minimizer *minimizer = minimizer_;

    if (minimizer->has_status_line
        || minimizer->task.settings->shows_progress) {
        show_progress(minimizer, minimizer->has_status_line);
    }
}

static void
interrupt(void *minimizer)
{
    ((struct minimizer *) minimizer)->search.pool.is_stopped = true;
}

static void
show_line(void *context UNUSED, const char *line)
{
    output_note("%s", line);
}

/* Trials. */

struct minimizer *
minimizer_create(const struct minimizer_task *task)
{
    const struct minimizer_settings *settings = task->settings;
    struct minimizer *minimizer = xcalloc(1, sizeof *minimizer);

    minimizer->task = *task;
    minimizer->arguments = xasprintf("%s --trial", task->arguments);
    minimizer->state_path = xasprintf("%s.state", task->output);
    minimizer->program = realpath("/proc/self/exe", NULL);
    minimizer->has_status_line = isatty(STDERR_FILENO) && !task->shows_output
                                 && !settings->shows_progress;
    minimizer->search = (struct trial_search){
        .problem = task->problem,
        .state_path = minimizer->state_path,
        .resumes = settings->resumes,
        .force = task->force,
        .repeats = settings->repeats,
        .noun = task->noun,
        .on_round = begin_round,
        .context = minimizer,
    };
    minimizer->search.pool = (struct trial_pool){
        .program =
            minimizer->program ? minimizer->program : program_invocation_name,
        .arguments = minimizer->arguments,
        .workers = &settings->workers,
        .jobs = MAX(settings->jobs, 1),
        .on_line = task->shows_output ? show_line : NULL,
    };
    minimizer->loop = signal_loop_create(
        &(struct signal_actions){interrupt, report, NULL, minimizer, false});
    minimizer->search.pool.base = signal_loop_base(minimizer->loop);
    return minimizer;
}

void
minimizer_destroy(struct minimizer *minimizer, bool keeps_state)
{
    trial_search_destroy(&minimizer->search, keeps_state);
    signal_loop_destroy(minimizer->loop);
    free(minimizer->arguments);
    free(minimizer->program);
    free(minimizer->state_path);
    free(minimizer);
}

/* The search. */

void
minimizer_explain_error(const struct minimizer *minimizer,
                        const struct error *error)
{
    output_error(error);
    if (!minimizer->task.shows_output) {
        output_last_lines(buffer_bytes(&minimizer->search.pool.output), "",
                          SHOWN_OUTPUT_LINES);
    }
}

int
minimizer_run(struct minimizer *minimizer, const struct minimize_event events[],
              size_t count, uint64_t seed)
{
    struct trial_search *search = &minimizer->search;
    struct error error = {0};
    bool ok = trial_search_run(search, events, count, seed, &error);

    if (minimizer->has_status_line) {
        fputs(ERASE_LINE, stderr);
    }
    if (search->end == MINIMIZE_STOPPED && error.number != EINTR) {
        minimizer_explain_error(minimizer, &error);
        return STATUS_ERROR;
    }
    if (!ok) {
        output_diagnostic("%s", error.message);
    }
    if (search->pool.lost && search->end != MINIMIZE_STOPPED) {
        output_diagnostic("trials that gave no result and were run again: %zu",
                          search->pool.lost);
    }
    return ok ? STATUS_CLEAN : STATUS_INCONCLUSIVE;
}

/* Results. */

void
minimizer_emit(struct emitter *emitter, const struct trial_search *search)
{
    emit_line_begin(emitter);
    emit_string(emitter, "kind",
                search->end == MINIMIZE_MINIMAL ? "minimal" : "unfinished");
    emit_string(emitter, "failure", search->failure);
    emit_uint(emitter, "trials", result_cache_trials(&search->results));
    emit_uint(emitter, "other_failures",
              search->results.counts[RESULT_CACHE_OTHER]);
    emit_uint(emitter, "inconclusive",
              search->results.counts[RESULT_CACHE_UNKNOWN]);
    emit_uint(emitter, "reproduced", search->progress.reproduced);
    emit_uint(emitter, "of", search->progress.runs);
}

void
minimizer_put_text(struct buffer *out, const struct trial_search *search)
{
    buffer_printf(out, "failure: %s\ntrials: %" PRIu64, search->failure,
                  result_cache_trials(&search->results));
    if (search->results.counts[RESULT_CACHE_OTHER]) {
        buffer_printf(out, ", %" PRIu64 " with another failure",
                      search->results.counts[RESULT_CACHE_OTHER]);
    }
    if (search->results.counts[RESULT_CACHE_UNKNOWN]) {
        buffer_printf(out, ", %" PRIu64 " inconclusive",
                      search->results.counts[RESULT_CACHE_UNKNOWN]);
    }
    if (search->end == MINIMIZE_MINIMAL) {
        buffer_printf(out, "; the result failed in %zu of %zu runs\n",
                      search->progress.reproduced, search->progress.runs);
    } else {
        buffer_put_string(out, "; unfinished, so the result may shrink more\n");
    }
}

/* A trial's process. */

void
minimizer_answer(const struct trial_request *request,
                 const struct trial_result *result)
{
    struct buffer out = {0};

    trial_result_format(&out, request->number, result);
    output_write(&out);
    buffer_destroy(&out);
}
