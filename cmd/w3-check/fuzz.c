#include "sim/scenario/scenario_fuzz.h"

#include <errno.h>
#include <inttypes.h>

#include "base/parse.h"
#include "common/output.h"
#include "w3-check/commands.h"
#include "w3-check/mcs_driver.h"

enum { DEFAULT_RUNS = 50, MAX_EVENTS = 100000 };

struct campaign {
    struct mcs_driver driver;
    struct fuzz_options options;
    uint64_t max_runs;

    uint64_t runs;
    uint64_t inconclusive;
    uint64_t events; /* Of all runs. */
    uint64_t seed;   /* Of the run that failed, or 0. */
    struct failure failure;
};

static bool
set_weights(void *field, const char *value, struct error *error)
{
    return fuzz_parse_weights(value, field, error);
}

static bool
set_event_count(void *field, const char *value, struct error *error)
{
    uint64_t count = 0;
    bool ok = parse_uint(value, MAX_EVENTS, &count, error);

    *(size_t *) field = count;
    return ok;
}

#define FIELD(MEMBER) offsetof(struct campaign, MEMBER)

static const struct option_spec fuzzing_options[] = {
    {"runs", 0, "N", "give up after N runs (50)", option_set_uint,
     FIELD(max_runs)},
    {"events", 0, "N", "make up N events for each (30)", set_event_count,
     FIELD(options.event_count)},
    {"weights", 0, "LIST", "how likely each kind is, such as link=3,send=1",
     set_weights, FIELD(options.weights)},
    {"perturb", 0, NULL, "drop, swap and add to the scenario's events instead",
     option_set_flag, FIELD(options.perturbs)},
    {0},
};

static struct scenario *
generate(const struct campaign *campaign, uint64_t seed)
{
    const struct scenario *original = campaign->driver.scenario;

    return fuzz_scenario(original, &campaign->options,
                         hash_uint(seed, original->seed));
}

static enum status
answer(const struct campaign *campaign)
{
    struct trial_request request;
    struct error error;

    if (!trial_search_read_request(campaign->driver.problem, &request,
                                   &error)) {
        return output_error(&error);
    }

    struct scenario *scenario = generate(campaign, request.seed);
    enum status status =
        mcs_driver_answer(&campaign->driver, scenario, &request);
    scenario_destroy(scenario);
    free((bool *) request.set);
    return status;
}

/* The search. */

static struct trial_request
request_run(struct campaign *campaign, uint64_t seed)
{
    struct scenario *scenario = generate(campaign, seed);
    struct subset_plan plan;

    subset_plan_init(&plan, scenario, campaign->driver.shrinks_topology);

    struct trial_request request = {
        .seed = seed,
        .count = plan.units.count,
        .set = minimize_whole_set(plan.units.items, plan.units.count)};
    campaign->events += scenario->events.count;
    subset_plan_destroy(&plan);
    scenario_destroy(scenario);
    return request;
}

static void
take_result(struct campaign *campaign, uint64_t seed,
            const struct trial_result *result)
{
    if (campaign->seed || !result->has_ended) {
        return;
    }
    campaign->runs++;
    if (result->failures.count) {
        campaign->seed = seed;
        campaign->failure = result->failures.items[0];
        output_note("run %" PRIu64 " fails: %s", seed, campaign->failure.text);
    } else if (result->uncertainty) {
        campaign->inconclusive++;
        output_note("run %" PRIu64 " is inconclusive: %s", seed,
                    result->uncertainty);
    } else if (campaign->driver.settings.shows_progress) {
        output_note("run %" PRIu64 " passes", seed);
    }
}

static bool
search(struct campaign *campaign, struct error *error)
{
    struct trial_search *trials = &campaign->driver.minimizer->search;
    bool ok = true;

    while (ok && !campaign->seed && campaign->runs < campaign->max_runs) {
        size_t count = MIN(trial_search_capacity(trials),
                           campaign->max_runs - campaign->runs);
        struct trial_request requests[MINIMIZE_MAX_JOBS];
        struct trial_result results[MINIMIZE_MAX_JOBS] = {0};

        for (size_t i = 0; i < count; i++) {
            requests[i] = request_run(campaign, campaign->runs + 1 + i);
        }
        ok = trial_search_try(trials, requests, results, count, error);
        for (size_t i = 0; i < count; i++) {
            take_result(campaign, requests[i].seed, &results[i]);
            trial_result_destroy(&results[i]);
            free((bool *) requests[i].set);
        }
    }
    return ok;
}

static void
print_summary(const struct campaign *campaign)
{
    struct buffer out = {0};
    struct emitter emitter = {.out = &out, .json = true};
    unsigned int checks = scenario_checks(campaign->driver.scenario);

    if (campaign->driver.options.network.json) {
        emit_line_begin(&emitter);
        emit_string(&emitter, "kind", "summary");
        emit_uint(&emitter, "runs", campaign->runs);
        emit_uint(&emitter, "inconclusive", campaign->inconclusive);
        if (campaign->seed) {
            emit_string(&emitter, "failure", campaign->failure.text);
        } else {
            emit_null(&emitter, "failure");
        }
        check_set_emit(&emitter, "checks", checks);
        emit_line_end(&emitter);
    } else {
        if (campaign->seed) {
            buffer_printf(&out, "failure: %s\n", campaign->failure.text);
        } else {
            buffer_printf(&out,
                          "no failure in %" PRIu64 " runs, of which %" PRIu64
                          " were inconclusive; ",
                          campaign->runs, campaign->inconclusive);
        }
        check_set_put(&out, checks);
        buffer_put_char(&out, '\n');
    }
    output_write(&out);
    buffer_destroy(&out);
}

/* A failure that does not shrink is a finding all the same. */
static enum status
shrink(struct campaign *campaign)
{
    struct scenario *scenario = generate(campaign, campaign->seed);
    bool is_written;
    enum status status = mcs_driver_shrink(&campaign->driver, scenario,
                                           campaign->seed, &is_written);

    if (!is_written && status != STATUS_ERROR) {
        status = mcs_driver_write(&campaign->driver, scenario) ? status
                                                               : STATUS_ERROR;
        print_summary(campaign);
    }
    scenario_destroy(scenario);
    return status == STATUS_ERROR ? STATUS_ERROR : STATUS_FINDING;
}

static enum status
hunt(struct campaign *campaign)
{
    struct error error = {0};

    mcs_driver_begin(&campaign->driver);

    bool ok = search(campaign, &error);
    if (!ok && error.number != EINTR) {
        minimizer_explain_error(campaign->driver.minimizer, &error);
        return STATUS_ERROR;
    }
    if (campaign->seed) {
        return shrink(campaign);
    }
    if (ok && !campaign->events) {
        output_note(
            "inconclusive: no run had any event; see --events and --weights");
    }
    print_summary(campaign);
    return ok && campaign->events && !campaign->inconclusive
               ? STATUS_CLEAN
               : STATUS_INCONCLUSIVE;
}

static int
run(const struct cli_command *command, int argc, char *argv[])
{
    struct campaign campaign = {.options = fuzz_default_options(),
                                .max_runs = DEFAULT_RUNS};
    struct mcs_driver *driver = &campaign.driver;

    mcs_driver_parse(
        driver, command,
        (struct option_group){"Fuzzing", fuzzing_options, &campaign}, argc,
        argv);
    if (!campaign.max_runs) {
        cli_usage_error(command, "--runs must be at least 1");
    }
    if (campaign.options.perturbs && !driver->scenario->events.count) {
        cli_usage_error(command, "--perturb needs a scenario with events");
    }

    enum status status =
        driver->settings.is_trial ? answer(&campaign) : hunt(&campaign);
    mcs_driver_destroy(driver);
    return output_finish(status);
}

const struct cli_command fuzz_command = {
    .name = "w3-check fuzz",
    .synopsis = "[OPTION]... SCENARIO -w FILE",
    .summary = "Make up events until a violation lasts, and shrink them.",
    .details = "The kinds for --weights are link, switch, channel, controller, "
               "sync, migrate,\nsend, delay and skip.\n\n"
               "Exit status: 0 if no run fails, 1 if one does, 2 for an error, "
               "3 if some were\ninconclusive or the search was interrupted.",
    .min_operands = 1,
    .max_operands = 1,
    .run = run,
};
