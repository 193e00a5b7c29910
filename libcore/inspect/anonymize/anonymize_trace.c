#include "inspect/anonymize/anonymize_trace.h"

#include "base/scratch.h"
#include "base/text_file.h"
#include "trace/trace_reader.h"

enum { MAX_KEY_LENGTH = 4096 };

struct anonymize_job {
    const struct anonymize_options *settings;
    struct anonymizer *anonymizer;
    struct trace_reader *reader;
    struct scratch scratch;
    uint64_t events; /* How many were surveyed. */
    uint64_t converted;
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
    text_file_close(file);
    return next != NEXT_ERROR;
}

static struct pseudonyms *
make_pseudonyms(const struct anonymize_options *settings, struct error *error)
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
    struct trace_reader_options options = {.warnings = job->settings->warnings,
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
                                           .source = job->settings->source,
                                           .warnings = job->settings->warnings};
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

bool
anonymize_trace(const char *input, const struct anonymize_options *settings,
                struct anonymize_counts *counts, struct error *error)
{
    struct pseudonyms *pseudonyms = make_pseudonyms(settings, error);

    if (!pseudonyms) {
        return false;
    }

    struct anonymize_job job = {.settings = settings,
                                .anonymizer = anonymizer_create(pseudonyms)};
    bool ok =
        open_input(&job, input, error)
        && (trace_reader_can_rewind(job.reader) || store_pipe(&job, error))
        && survey(&job, error) && check_exact(&job, error)
        && write_events(&job, settings->destination, convert_event, error);

    *counts = anonymizer_counts(job.anonymizer);
    counts->events = job.events;
    trace_reader_close(job.reader);
    scratch_destroy(&job.scratch);
    anonymizer_destroy(job.anonymizer);
    pseudonyms_destroy(pseudonyms);
    return ok;
}
