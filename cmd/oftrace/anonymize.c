#include "inspect/anonymize/anonymize.h"

#include <inttypes.h>
#include <signal.h>

#include "base/scratch.h"
#include "base/text_file.h"
#include "common/output.h"
#include "common/trace_options.h"
#include "oftrace/commands.h"
#include "trace/trace_reader.h"

enum { MAX_KEY_LENGTH = 4096 };

struct anonymize_settings {
    const char *key;
    const char *key_file;
    bool inexact;
    struct trace_destination destination;
};

struct anonymize_job {
    const struct anonymize_settings *settings;
    const char *source;
    struct anonymizer *anonymizer;
    struct trace_reader *reader;
    struct scratch scratch;
    uint64_t events; /* That were surveyed. */
    uint64_t converted;
};

static const struct cli_option copy_options[] = {
    {"inexact", 0, NULL,
     "copy rules that take addresses apart, though checks may differ",
     cli_set_flag, offsetof(struct anonymize_settings, inexact)},
    {0},
};

static const struct cli_option key_options[] = {
    {"key-file", 0, "FILE", "read the secret that picks the new addresses",
     cli_set_string, offsetof(struct anonymize_settings, key_file)},
    {"key", 0, "TEXT", "give the secret itself, which other users may see",
     cli_set_string, offsetof(struct anonymize_settings, key)},
    {0},
};

/* White space does not count, so that no editor changes a key. */
static void
add_to_secret(struct buffer *secret, const char *text)
{
    for (; *text; text++) {
        if (!strchr(" \t\r\n\f\v", *text)) {
            buffer_put_char(secret, *text);
        }
    }
}

static bool
read_key_file(const char *path, struct buffer *secret, struct error *error)
{
    struct text_file *file = text_file_open(path, error);
    enum next next = file ? NEXT_ITEM : NEXT_ERROR;
    char *line;

    while (next == NEXT_ITEM && secret->size <= MAX_KEY_LENGTH
           && (next = text_file_next(file, &line, error)) == NEXT_ITEM) {
        add_to_secret(secret, line);
    }
    if (file) {
        text_file_close(file);
    }
    return next != NEXT_ERROR;
}

static struct pseudonyms *
make_pseudonyms(const struct anonymize_settings *settings, struct error *error)
{
    const char *source = settings->key ? "--key" : settings->key_file;
    struct pseudonyms *pseudonyms = NULL;
    struct buffer secret = {0};

    if (settings->key) {
        add_to_secret(&secret, settings->key);
    }
    if (settings->key_file
        && !read_key_file(settings->key_file, &secret, error)) {
        buffer_destroy(&secret);
        return NULL;
    }
    if (source && (!secret.size || secret.size > MAX_KEY_LENGTH)) {
        error_format(error, 0,
                     "%s: a key has 1 to %d characters; 'openssl rand -hex 32' "
                     "makes a good one",
                     source, MAX_KEY_LENGTH);
    } else {
        pseudonyms = pseudonyms_create(buffer_bytes(&secret), error);
    }
    buffer_destroy(&secret);
    return pseudonyms;
}

static bool
open_input(struct anonymize_job *job, const char *path, struct error *error)
{
    struct trace_reader_options options = {.warnings = output_warnings,
                                           .unknown_kinds = true};

    job->reader = trace_reader_open(path, &options, error);
    return job->reader;
}

typedef enum next event_converter(struct anonymize_job *, struct trace_event *,
                                  struct error *);

/* Writes all of the input, or nothing.  'convert' may be NULL. */
static bool
write_events(struct anonymize_job *job, struct trace_destination destination,
             event_converter *convert, struct error *error)
{
    struct trace_writer_options options = {.destination = destination,
                                           .source = job->source,
                                           .warnings = output_warnings};
    struct trace_writer *writer = trace_writer_open(&options, error);
    const struct trace_event *event;
    enum next next;

    if (!writer) {
        return false;
    }
    while ((next = trace_reader_next(job->reader, &event, error))
           == NEXT_ITEM) {
        struct trace_event copy = *event;

        next = convert ? convert(job, &copy, error) : NEXT_ITEM;
        if (next != NEXT_ITEM || !trace_writer_append(writer, &copy)) {
            break;
        }
    }
    if (next == NEXT_ERROR) {
        trace_writer_discard(writer);
        return false;
    }
    return trace_writer_close(writer, NULL, error);
}

/* The input is read several times, so a pipe is stored first. */
static bool
store_pipe(struct anonymize_job *job, struct error *error)
{
    if (!scratch_create(&job->scratch, "oftrace", error)) {
        return false;
    }

    const char *path = scratch_path(&job->scratch, "input.oft");
    if (!write_events(job, (struct trace_destination){.path = path}, NULL,
                      error)) {
        return false;
    }
    trace_reader_close(job->reader);
    return open_input(job, path, error);
}

static bool
survey(struct anonymize_job *job, struct error *error)
{
    do {
        const struct trace_event *event;
        enum next next;

        job->events = 0;
        while ((next = trace_reader_next(job->reader, &event, error))
               == NEXT_ITEM) {
            anonymizer_survey(job->anonymizer, event);
            job->events++;
        }
        if (next == NEXT_ERROR || !trace_reader_rewind(job->reader, error)) {
            return false;
        }
    } while (!anonymizer_end_survey(job->anonymizer));
    return true;
}

static bool
check_exact(const struct anonymize_job *job, struct error *error)
{
    struct error cause;

    return job->settings->inexact
           || anonymizer_check_exact(job->anonymizer, &cause)
           || error_set(error,
                        "%s; --inexact makes a copy that keeps those bits, and "
                        "in which a check may find something else",
                        cause.message);
}

/* A trace that is still being recorded is copied as far as it was surveyed. */
static enum next
convert_event(struct anonymize_job *job, struct trace_event *event,
              struct error *error)
{
    struct trace_event original = *event;

    if (job->converted++ == job->events) {
        return NEXT_END;
    }
    *event = anonymizer_convert(job->anonymizer, &original);
    return anonymizer_search(job->anonymizer, &original, event, error)
                   && check_exact(job, error)
               ? NEXT_ITEM
               : NEXT_ERROR;
}

static bool
anonymize(struct anonymize_job *job, const char *input, struct error *error)
{
    return open_input(job, input, error)
           && (trace_reader_can_rewind(job->reader) || store_pipe(job, error))
           && survey(job, error) && check_exact(job, error)
           && write_events(job, job->settings->destination, convert_event,
                           error);
}

static void
report(struct anonymize_counts counts)
{
    output_note(
        "replaced %" PRIu64 " addresses; blanked %" PRIu64
        " bytes, and the bodies of %" PRIu64 " messages that do not decode",
        counts.addresses, counts.blanked_bytes, counts.blanked_messages);
    if (counts.inexact_masks) {
        output_diagnostic("%" PRIu64 " addresses have a mask that is not a "
                          "prefix, and now cover other hosts; compare what "
                          "w3-check finds in both traces",
                          counts.inexact_masks);
    }
}

static int
run(const struct cli_command *command, int argc, char *argv[])
{
    struct anonymize_settings settings = {0};
    const struct cli_group groups[] = {
        {"Output", trace_output_options, &settings.destination},
        {"Key", key_options, &settings},
        {"Copy", copy_options, &settings},
        {0},
    };
    char **inputs = cli_parse(command, groups, argc, argv);
    struct error error;

    trace_options_require_output(command, &settings.destination);
    if (settings.key && settings.key_file) {
        cli_usage_error(command, "give either --key or --key-file");
    }

    struct pseudonyms *pseudonyms = make_pseudonyms(&settings, &error);
    if (!pseudonyms) {
        return output_error(&error);
    }

    struct anonymize_job job = {.settings = &settings,
                                .source = command->name,
                                .anonymizer = anonymizer_create(pseudonyms)};
    signal(SIGPIPE, SIG_DFL);

    bool ok = anonymize(&job, *inputs, &error);
    if (ok) {
        output_note("wrote %" PRIu64 " events", job.events);
        report(anonymizer_counts(job.anonymizer));
    }
    trace_reader_close(job.reader);
    scratch_destroy(&job.scratch);
    anonymizer_destroy(job.anonymizer);
    pseudonyms_destroy(pseudonyms);
    return ok ? STATUS_CLEAN : output_error(&error);
}

const struct cli_command anonymize_command = {
    .name = "oftrace anonymize",
    .synopsis = "[OPTION]... TRACE -w TRACE",
    .summary = "Copy a trace with new addresses and no payloads, for sharing.",
    .details = "Addresses that share a prefix still do, so a check of the copy "
               "finds the same.\nOne key always gives the same addresses.  "
               "With no key, a random one is used once.\n\n"
               "Example:\n"
               "  oftrace anonymize net.oft --key-file secret -w public.oft",
    .min_operands = 1,
    .max_operands = 1,
    .run = run,
};
