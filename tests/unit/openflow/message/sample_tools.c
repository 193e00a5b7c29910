#include <stdio.h>

#include "openflow/message/describe.h"
#include "unit/openflow/message/samples.h"
#include "unit/unit.h"

static struct bytes
keep(struct buffer *buffer, struct arena *arena)
{
    struct bytes bytes = {arena_copy(arena, buffer->data, buffer->size),
                          buffer->size};

    buffer_destroy(buffer);
    return bytes;
}

static char *
keep_text(struct buffer *buffer, struct arena *arena)
{
    buffer_put_char(buffer, '\0');
    return (char *) keep(buffer, arena).data;
}

struct bytes
sample_encode(const struct message *message, struct arena *arena)
{
    struct buffer out = {0};
    struct error error;

    assert_ok(message_encode(&out, message, &error), error);
    return keep(&out, arena);
}

struct message
sample_decode(struct bytes wire, struct arena *arena)
{
    struct message message;
    struct error error;

    assert_ok(!message_decode(wire, NULL, arena, &message, &error), error);
    return message;
}

struct flow_mod
sample_flow_mod(const char *text, struct arena *arena)
{
    struct flow_mod mod;
    struct error error;

    assert_ok(flow_mod_parse(text, NULL, NULL, arena, &mod, &error), error);
    return mod;
}

const char *
sample_describe(struct bytes wire, bool json, struct arena *arena)
{
    struct buffer out = {0};

    message_describe(&(struct emitter){.out = &out, .json = json}, wire, NULL,
                     arena);
    return keep_text(&out, arena);
}

struct bytes
sample_mutate(struct bytes wire, struct random *random, struct arena *arena)
{
    size_t size = random_below(random, 4) ? wire.size
                                          : random_below(random, wire.size + 1);
    struct buffer copy = {.data = arena_copy(arena, wire.data, size)};

    for (size_t n = random_below(random, 4); size && n; n--) {
        /* Lengths and types are early, and small changes pass more checks. */
        size_t at = random_below(
            random, random_below(random, 2) ? size : MIN(size, 96));

        copy.data[at] = random_below(random, 2)
                            ? random_next(random)
                            : copy.data[at] + random_below(random, 17) - 8;
    }
    if (size >= MESSAGE_HEADER_SIZE && random_below(random, 16)) {
        buffer_set_uint(&copy, 2, size, 2);
    }
    return (struct bytes){copy.data, size};
}

samples
samples_from_corpus(struct arena *arena)
{
    struct bytes index =
        unit_read_file(unit_corpus_path("messages/EXPECTED.tsv"));
    char *rest = arena_substring(arena, (const char *) index.data, index.size);
    samples list = {0};

    strsep(&rest, "\n");
    for (char *line; (line = strsep(&rest, "\n")) && *line;) {
        const char *name = strsep(&line, "\t");
        char path[256];

        snprintf(path, sizeof path, "messages/%s", name);
        list.items =
            arena_extend(arena, list.items, list.count, sizeof *list.items);
        list.items[list.count++] = (struct sample){
            .name = name,
            .wire = unit_read_file(unit_corpus_path(path)),
            .ovs_accepts = line && !strcmp(line, "yes"),
        };
    }
    ck_assert_uint_gt(list.count, 200);
    return list;
}

static char *
run_ofp_parse(struct buffer *input, struct arena *arena)
{
    struct buffer command = {0};
    struct buffer text = {0};
    char block[BUFSIZ];

    buffer_printf(&command, "ovs-ofctl -voff ofp-parse '%s'",
                  unit_write_file("messages", input->data, input->size));

    FILE *pipe = popen(buffer_string(&command), "r");
    ck_assert_ptr_nonnull(pipe);
    for (size_t size; (size = fread(block, 1, sizeof block, pipe));) {
        buffer_put(&text, block, size);
    }
    ck_assert_msg(!pclose(pipe), "ovs-ofctl failed; is it installed?");
    buffer_destroy(&command);
    return keep_text(&text, arena);
}

const char **
samples_print(samples list, struct arena *arena)
{
    static const char separator[] = "OFPT_BARRIER_REPLY (xid=0x5e9a7a7e):\n";
    const char **texts = arena_array(arena, list.count, sizeof *texts);
    struct buffer input = {0};

    for (size_t i = 0; i < list.count; i++) {
        struct bytes barrier = unit_hex("01130008 5e9a7a7e");

        buffer_put(&input, list.items[i].wire.data, list.items[i].wire.size);
        buffer_put(&input, barrier.data, barrier.size);
    }

    char *rest = run_ofp_parse(&input, arena);
    for (size_t i = 0; i < list.count; i++) {
        char *end = strstr(rest, separator);

        ck_assert_msg(end, "nothing after %s", list.items[i].name);
        *end = '\0';
        texts[i] = rest;
        rest = end + strlen(separator);
    }
    buffer_destroy(&input);
    return texts;
}
