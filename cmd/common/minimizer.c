#include "common/minimizer.h"

#include <errno.h>
#include <inttypes.h>
#include <unistd.h>

#include "base/inputs.h"
#include "base/parse.h"
#include "common/output.h"
#include "common/signals.h"

#define ERASE_LINE "\r\033[K"

enum { SHOWN_OUTPUT_LINES = 20 };

struct minimizer {
    struct minimizer_task task;
    char *arguments;
    char *program;
    char *state_path;
    struct trial_pool pool;
    struct signal_loop *loop;
    bool has_status_line;

    /* Of minimizer_run(). */
    size_t count;
    uint64_t seed;
    struct result_cache results;
    struct minimize_progress progress;
    char *uncertainty; /* Of the latest inconclusive trial. */
    struct minimizer_outcome outcome;
};

/* Flags. */

static bool
set_count(size_t *count, const char *value, uint64_t most, struct error *error)
{
    uint64_t number;

    if (!parse_uint(value, most, &number, error)) {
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
put_stage(struct buffer *line, const struct minimizer *minimizer)
{
    enum minimize_stage stage = minimizer->progress.stage;

    if (stage == MINIMIZE_WHOLE) {
        buffer_put_string(line, "confirming the failure");
    } else if (stage == MINIMIZE_EMPTY) {
        buffer_put_string(line, "trying none");
    } else if (stage == MINIMIZE_TIME) {
        buffer_put_string(line, "shrinking by time");
    } else if (stage < MINIMIZE_EVENTS) {
        buffer_printf(line, "shrinking by %s",
                      minimizer->task.class_names[stage - MINIMIZE_CLASSES]);
    } else {
        buffer_put_string(line, stage == MINIMIZE_EVENTS
                                    ? "shrinking one by one"
                                    : "confirming the result");
    }
}

static void
show_progress(const struct minimizer *minimizer, bool in_place)
{
    const bool *best = minimizer->progress.best;
    size_t count = minimizer->count;
    struct buffer line = {0};

    buffer_printf(&line, "trial %" PRIu64 ": %zu of %zu %s left, ",
                  result_cache_trials(&minimizer->results) + 1,
                  best ? minimize_set_size(best, count) : count, count,
                  minimizer->task.noun);
    put_stage(&line, minimizer);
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
interrupt(void *minimizer)
{
    ((struct minimizer *) minimizer)->pool.is_stopped = true;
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
    minimizer->pool = (struct trial_pool){
        .program =
            minimizer->program ? minimizer->program : program_invocation_name,
        .arguments = minimizer->arguments,
        .workers = &settings->workers,
        .jobs = MAX(settings->jobs, 1),
        .on_line = task->shows_output ? show_line : NULL,
        .context = minimizer,
    };
    minimizer->loop = signal_loop_create(
        &(struct signal_actions){interrupt, report, NULL, minimizer, false});
    minimizer->pool.base = signal_loop_base(minimizer->loop);
    return minimizer;
}

void
minimizer_destroy(struct minimizer *minimizer, bool keeps_state)
{
    if (minimizer->results.path
        && (!keeps_state || !result_cache_trials(&minimizer->results))) {
        unlink(minimizer->state_path);
    }
    result_cache_destroy(&minimizer->results);
    signal_loop_destroy(minimizer->loop);
    buffer_destroy(&minimizer->pool.output);
    free(minimizer->progress.best);
    free(minimizer->uncertainty);
    free(minimizer->arguments);
    free(minimizer->program);
    free(minimizer->state_path);
    free(minimizer);
}

size_t
minimizer_capacity(const struct minimizer *minimizer)
{
    const struct trial_pool *pool = &minimizer->pool;
    size_t remote = workers_capacity(pool->workers, pool->jobs);

    return remote ? MIN(remote, MINIMIZE_MAX_JOBS) : pool->jobs;
}

bool
minimizer_try(struct minimizer *minimizer, struct trial_request requests[],
              struct trial_result results[], size_t count, struct error *error)
{
    for (size_t i = 0; i < count; i++) {
        requests[i].number = i;
        requests[i].problem = minimizer->task.problem;
    }
    return trial_pool_run(&minimizer->pool, requests, results, count, error);
}

static bool
test_sets(void *minimizer_, const bool *const sets[],
          struct trial_result results[], size_t count, struct error *error)
{
    struct minimizer *minimizer = minimizer_;
    struct trial_request requests[MINIMIZE_MAX_JOBS];

    if (minimizer->has_status_line
        || minimizer->task.settings->shows_progress) {
        show_progress(minimizer, minimizer->has_status_line);
    }
    for (size_t i = 0; i < count; i++) {
        requests[i] = (struct trial_request){
            .seed = minimizer->seed, .count = minimizer->count, .set = sets[i]};
    }

    bool ok = minimizer_try(minimizer, requests, results, count, error);
    for (size_t i = 0; i < count; i++) {
        if (results[i].uncertainty) {
            free(minimizer->uncertainty);
            minimizer->uncertainty = xstrdup(results[i].uncertainty);
        }
    }
    return ok;
}

/* The search. */

static bool
open_state(struct minimizer *minimizer, struct error *error)
{
    const struct minimizer_task *task = &minimizer->task;
    const char *path = minimizer->state_path;

    if (!task->settings->resumes && !task->force && !access(path, F_OK)) {
        return error_set(error,
                         "%s holds the trials of an unfinished run; add "
                         "--resume to go on, or --force to start again",
                         path);
    }
    return inputs_spare(path, error)
           && result_cache_open(&minimizer->results, path,
                                hash_uint(minimizer->seed, task->problem),
                                task->settings->resumes, error);
}

void
minimizer_explain_error(const struct minimizer *minimizer,
                        const struct error *error)
{
    output_error(error);
    if (!minimizer->task.shows_output) {
        output_last_lines(buffer_bytes(&minimizer->pool.output), "",
                          SHOWN_OUTPUT_LINES);
    }
}

static void
explain(const struct minimizer *minimizer, const struct error *error)
{
    const struct minimizer_outcome *outcome = &minimizer->outcome;
    const char *noun = minimizer->task.noun;

    if (outcome->end == MINIMIZE_NEVER_FAILS && minimizer->uncertainty) {
        output_diagnostic("the failure does not reproduce: %" PRIu64
                          " of %" PRIu64 " trials were inconclusive: %s",
                          outcome->inconclusive, outcome->trials,
                          minimizer->uncertainty);
    } else if (outcome->end == MINIMIZE_NEVER_FAILS) {
        output_diagnostic("the failure does not reproduce in %" PRIu64
                          " trials with all the %s; raise --repeats if it is "
                          "rare",
                          outcome->trials, noun);
    } else if (outcome->end == MINIMIZE_ALWAYS_FAILS) {
        output_diagnostic("it also fails with no %s at all (%s); check the "
                          "test, and that each trial starts clean",
                          noun, outcome->failure);
    } else if (outcome->end == MINIMIZE_STOPPED && error->number == EINTR) {
        output_diagnostic("interrupted after %" PRIu64 " trials%s",
                          outcome->trials,
                          outcome->trials ? "; add --resume to go on" : "");
    } else if (outcome->end == MINIMIZE_STOPPED) {
        minimizer_explain_error(minimizer, error);
    }
    if (minimizer->pool.lost && outcome->end != MINIMIZE_STOPPED) {
        output_diagnostic("trials that gave no result and were run again: %zu",
                          minimizer->pool.lost);
    }
}

static void
sum_up(struct minimizer *minimizer, enum minimize_end end,
       const struct error *error)
{
    const struct result_cache *results = &minimizer->results;
    const struct minimize_progress *progress = &minimizer->progress;
    bool has_failed = end == MINIMIZE_STOPPED && error->number != EINTR;

    minimizer->outcome = (struct minimizer_outcome){
        .end = end,
        .best = end == MINIMIZE_ALWAYS_FAILS ? NULL : progress->best,
        .failure = results->failure.count ? results->failure.items->text : NULL,
        .trials = result_cache_trials(results),
        .other_failures = results->counts[RESULT_CACHE_OTHER],
        .inconclusive = results->counts[RESULT_CACHE_UNKNOWN],
        .reproduced = progress->reproduced,
        .runs = progress->runs,
        .status = end == MINIMIZE_MINIMAL ? STATUS_CLEAN
                  : has_failed            ? STATUS_ERROR
                                          : STATUS_INCONCLUSIVE,
    };
}

const struct minimizer_outcome *
minimizer_run(struct minimizer *minimizer, const struct minimize_event events[],
              size_t count, uint64_t seed)
{
    struct minimize_problem problem = {
        .events = events,
        .count = count,
        .results = &minimizer->results,
        .jobs = minimizer_capacity(minimizer),
        .repeats = minimizer->task.settings->repeats,
        .test = test_sets,
        .context = minimizer,
    };
    struct error error = {0};

    minimizer->count = count;
    minimizer->seed = seed;

    enum minimize_end end =
        open_state(minimizer, &error)
            ? minimize(&problem, &minimizer->progress, &error)
            : MINIMIZE_STOPPED;
    if (minimizer->has_status_line) {
        fputs(ERASE_LINE, stderr);
    }
    sum_up(minimizer, end, &error);
    explain(minimizer, &error);
    return &minimizer->outcome;
}

/* Results. */

void
minimizer_emit(struct emitter *emitter, const struct minimizer_outcome *outcome)
{
    emit_line_begin(emitter);
    emit_string(emitter, "kind",
                outcome->end == MINIMIZE_MINIMAL ? "minimal" : "unfinished");
    emit_string(emitter, "failure", outcome->failure);
    emit_uint(emitter, "trials", outcome->trials);
    emit_uint(emitter, "other_failures", outcome->other_failures);
    emit_uint(emitter, "inconclusive", outcome->inconclusive);
    emit_uint(emitter, "reproduced", outcome->reproduced);
    emit_uint(emitter, "of", outcome->runs);
}

void
minimizer_put_text(struct buffer *out, const struct minimizer_outcome *outcome)
{
    buffer_printf(out, "failure: %s\ntrials: %" PRIu64, outcome->failure,
                  outcome->trials);
    if (outcome->other_failures) {
        buffer_printf(out, ", %" PRIu64 " with another failure",
                      outcome->other_failures);
    }
    if (outcome->inconclusive) {
        buffer_printf(out, ", %" PRIu64 " inconclusive", outcome->inconclusive);
    }
    if (outcome->end == MINIMIZE_MINIMAL) {
        buffer_printf(out, "; the result failed in %zu of %zu runs\n",
                      outcome->reproduced, outcome->runs);
    } else {
        buffer_put_string(out, "; unfinished, so the result may shrink more\n");
    }
}

/* A trial's process. */

bool
minimizer_read_request(uint64_t problem, struct trial_request *request,
                       struct error *error)
{
    if (!trial_request_read("-", request, error)) {
        return false;
    }
    if (request->problem != problem) {
        free((bool *) request->set);
        return error_set(error, "this trial's input is not what the search "
                                "began with; use a copy that does not change, "
                                "and the same release on every machine");
    }
    return true;
}

void
minimizer_answer(const struct trial_request *request,
                 const struct trial_result *result)
{
    struct buffer out = {0};

    trial_result_format(&out, request->number, result);
    output_write(&out);
    buffer_destroy(&out);
}
