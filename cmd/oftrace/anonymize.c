#include "anonymize/anonymize.h"

#include <inttypes.h>

#include "base/text_file.h"
#include "common/output.h"
#include "oftrace/commands.h"
#include "oftrace/copy.h"

enum { LONGEST_KEY = 4096 };

struct settings {
    const char *key;
    const char *key_file;
    struct anonymizer *anonymizer;
    struct trace_event converted;
};

static const struct cli_option key_options[] = {
    {"key-file", 0, "FILE", "read the secret that picks the new addresses",
     cli_set_string, offsetof(struct settings, key_file)},
    {"key", 0, "TEXT", "give the secret itself, which other users may see",
     cli_set_string, offsetof(struct settings, key)},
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

    while (next == NEXT_ITEM && secret->size <= LONGEST_KEY
           && (next = text_file_next(file, &line, error)) == NEXT_ITEM) {
        add_to_secret(secret, line);
    }
    if (file) {
        text_file_close(file);
    }
    return next != NEXT_ERROR;
}

static struct pseudonyms *
make_pseudonyms(const struct settings *settings, struct error *error)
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
    if (source && (!secret.size || secret.size > LONGEST_KEY)) {
        error_format(error, 0,
                     "%s: a key has 1 to %d characters; 'openssl rand -hex 32' "
                     "makes a good one",
                     source, LONGEST_KEY);
    } else {
        pseudonyms = pseudonyms_create(buffer_bytes(&secret), error);
    }
    buffer_destroy(&secret);
    return pseudonyms;
}

static const struct trace_event *
convert(void *context, const struct trace_event *event)
{
    struct settings *settings = context;

    settings->converted = anonymizer_convert(settings->anonymizer, event);
    return &settings->converted;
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
    if (counts.indirect_addresses) {
        output_diagnostic("%" PRIu64 " actions copy addresses to or from "
                          "registers, whose values stay as they were; look at "
                          "'oftrace dump' of the copy before you share it",
                          counts.indirect_addresses);
    }
}

static int
run(const struct cli_command *command, int argc, char *argv[])
{
    struct settings settings = {0};
    struct copy_request request = {.convert = convert, .context = &settings};
    const struct cli_group groups[] = {
        {"Output", trace_output_options, &request.destination},
        {"Key", key_options, &settings},
        {0},
    };
    char **inputs = cli_parse(command, groups, argc, argv);
    struct error error;

    trace_options_require_output(command, &request.destination);
    if (settings.key && settings.key_file) {
        cli_usage_error(command, "give either --key or --key-file");
    }

    struct pseudonyms *pseudonyms = make_pseudonyms(&settings, &error);
    if (!pseudonyms) {
        return output_error(&error);
    }
    settings.anonymizer = anonymizer_create(pseudonyms);

    int status = copy_traces(command, inputs, &request);
    if (status == STATUS_CLEAN) {
        report(anonymizer_counts(settings.anonymizer));
    }
    anonymizer_destroy(settings.anonymizer);
    pseudonyms_destroy(pseudonyms);
    return status;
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
    .least_operands = 1,
    .most_operands = 1,
    .run = run,
};
