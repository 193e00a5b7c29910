#include "channel/framer.h"

#include "base/random.h"
#include "openflow/message/framing.h"
#include "unit/unit.h"

static void
put_random_messages(struct buffer *stream, struct random *random, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        size_t start = framing_begin(stream, 4, 10, (uint32_t) i);

        buffer_put_zeros(stream, random_below(random, 4) * 8);
        framing_end(stream, start);
    }
}

TEST(messages_come_out_whole_however_the_reads_fall)
{
    enum { COUNT = 5000 };
    struct random random = {.seed = 1};
    struct buffer sent = {0};
    struct framer framer = {0};
    size_t count = 0;

    put_random_messages(&sent, &random, COUNT);
    for (struct cursor wire = cursor_open(sent.data, sent.size); wire.left;) {
        size_t size = 1 + random_below(&random, 40);
        struct bytes rest =
            framer_begin(&framer, cursor_bytes(&wire, MIN(size, wire.left)));
        struct bytes message;

        while (framing_next(&rest, &message) == FRAMING_WHOLE) {
            count += framing_header(message).xid == count;
        }
        framer_end(&framer, rest);
    }
    ck_assert_uint_eq(count, COUNT);
    ck_assert_ptr_null(framer.partial.data);
    buffer_destroy(&sent);
}
END_TEST

TEST(other_protocols_are_told_by_their_first_bytes)
{
    struct error error;

    ck_assert(framer_check_opening(unit_hex("04"), &error));
    ck_assert(framer_check_opening(unit_hex("97 00 0008"), &error));
    ck_assert(framer_check_opening(unit_hex("01 01 000c"), &error));
    ck_assert(!framer_check_opening(unit_hex("47 45 54 20"), &error));
    assert_contains(error.message, "does not speak OpenFlow");
    ck_assert(!framer_check_opening(unit_hex("16 03 01 02 00"), &error));
    assert_contains(error.message, "speaks TLS");
}
END_TEST
