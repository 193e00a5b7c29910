#include "minimize/trial.h"

#include <inttypes.h>

#include "base/escape.h"
#include "base/parse.h"
#include "base/text_file.h"

#define REQUEST_SIGNATURE "ofrewind-trial 1"
#define ANSWER_PREFIX "trial "
#define UNCERTAINTY_PREFIX "doubt "

enum { MAX_EVENTS = 100 * 1000 * 1000 };

/* Requests. */

/* The set is the lengths of its runs, which are left out and played in turn. */
void
trial_request_format(struct buffer *out, const struct trial_request *request)
{
    bool is_played = false;

    buffer_printf(
        out, REQUEST_SIGNATURE "\n%zu\n%#" PRIx64 "\n%" PRIu64 "\n%zu\n",
        request->number, request->problem, request->seed, request->count);
    for (size_t end = 0; end < request->count; is_played = !is_played) {
        size_t start = end;

        while (end < request->count && request->set[end] == is_played) {
            end++;
        }
        buffer_put_decimal(out, end - start);
        buffer_put_char(out, '\n');
    }
}

static bool
read_line(struct text_file *file, char **line, struct error *error)
{
    enum next next = text_file_next(file, line, error);

    return next == NEXT_END ? error_set(error, "the request is cut short")
                            : next == NEXT_ITEM;
}

static bool
read_number(struct text_file *file, uint64_t maximum, uint64_t *number,
            struct error *error)
{
    char *line;

    return read_line(file, &line, error)
           && parse_uint(line, maximum, number, error);
}

static bool
read_set(struct text_file *file, struct trial_request *request,
         struct error *error)
{
    bool *set = xcalloc(request->count + 1, sizeof *set);
    bool is_played = false;
    uint64_t length;

    for (size_t end = 0; end < request->count; end += length) {
        if (!read_number(file, request->count - end, &length, error)) {
            free(set);
            return false;
        }
        memset(set + end, is_played, length);
        is_played = !is_played;
    }
    request->set = set;
    return true;
}

static bool
read_request(struct text_file *file, struct trial_request *request,
             struct error *error)
{
    uint64_t number, count;
    char *line;

    if (!read_line(file, &line, error)) {
        return false;
    }
    if (strcmp(line, REQUEST_SIGNATURE) != 0) {
        return error_set(error, "this is no trial request of this release");
    }
    if (!read_number(file, SIZE_MAX, &number, error)
        || !read_number(file, UINT64_MAX, &request->problem, error)
        || !read_number(file, UINT64_MAX, &request->seed, error)
        || !read_number(file, MAX_EVENTS, &count, error)) {
        return false;
    }
    request->number = number;
    request->count = count;
    return read_set(file, request, error);
}

bool
trial_request_read(const char *path, struct trial_request *request,
                   struct error *error)
{
    struct text_file *file = text_file_open(path, error);

    if (!file) {
        return false;
    }

    bool ok =
        read_request(file, request, error) || text_file_locate(file, error);
    text_file_close(file);
    return ok;
}

/* Results. */

void
trial_result_destroy(struct trial_result *result)
{
    free(result->failures.items);
    free(result->uncertainty);
    *result = (struct trial_result){0};
}

void
trial_result_note_uncertainty(struct trial_result *result, const char *why)
{
    if (!result->uncertainty) {
        struct buffer safe = {0};

        escape_for_terminal(&safe, why, strlen(why));
        result->uncertainty = buffer_string(&safe);
    }
}

void
trial_result_format(struct buffer *out, size_t number,
                    const struct trial_result *result)
{
    buffer_printf(out, ANSWER_PREFIX "%zu begin\n", number);
    for (size_t i = 0; i < result->failures.count; i++) {
        buffer_printf(out, ANSWER_PREFIX "%zu ", number);
        failure_format(out, &result->failures.items[i]);
        buffer_put_char(out, '\n');
    }
    if (result->uncertainty) {
        buffer_printf(out, ANSWER_PREFIX "%zu " UNCERTAINTY_PREFIX "%s\n",
                      number, result->uncertainty);
    }
    buffer_printf(out, ANSWER_PREFIX "%zu end\n", number);
}

bool
trial_result_parse(const char *line, struct trial_result results[],
                   size_t count)
{
    char *rest;

    if (strncmp(line, ANSWER_PREFIX, strlen(ANSWER_PREFIX)) != 0) {
        return false;
    }

    uint64_t number = strtoull(line + strlen(ANSWER_PREFIX), &rest, 10);
    if (number >= count || *rest++ != ' ' || results[number].has_ended) {
        return false;
    }

    struct trial_result *result = &results[number];
    if (!strcmp(rest, "begin")) {
        trial_result_destroy(result);
    } else if (!strcmp(rest, "end")) {
        result->has_ended = true;
    } else if (!strncmp(rest, UNCERTAINTY_PREFIX, strlen(UNCERTAINTY_PREFIX))) {
        trial_result_note_uncertainty(result,
                                      rest + strlen(UNCERTAINTY_PREFIX));
    } else {
        return failure_parse(rest, &result->failures);
    }
    return true;
}
