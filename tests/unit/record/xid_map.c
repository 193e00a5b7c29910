#include "record/xid_map.h"

#include "base/random.h"
#include "openflow/message/framing.h"
#include "unit/unit.h"

/* Wire types of OpenFlow 1.3. */
enum {
    ERROR = 1,
    ECHO_REQUEST = 2,
    ECHO_REPLY = 3,
    PACKET_IN = 10,
    BARRIER_REQUEST = 20,
    BARRIER_REPLY = 21,
};

typedef enum xid_verdict translator(struct xid_map *, struct bytes,
                                    struct buffer *);

/* Passes a bare header through, and leaves the xid that comes out. */
static enum xid_verdict
pass(translator *translate, struct xid_map *xids, uint8_t type, uint32_t *xid)
{
    struct buffer message = {0};
    struct buffer replacement = {0};

    framing_end(&message, framing_begin(&message, 4, type, *xid));

    enum xid_verdict verdict =
        translate(xids, buffer_bytes(&message), &replacement);
    if (verdict == XID_REPLACED) {
        *xid = framing_header(buffer_bytes(&replacement)).xid;
    }
    buffer_destroy(&message);
    buffer_destroy(&replacement);
    return verdict;
}

static uint32_t
start_with_claim(struct xid_map *xids)
{
    uint32_t xid;

    xid_map_init(xids);
    ck_assert(xid_map_claim(xids, &xid));
    return xid;
}

TEST(an_answer_is_swallowed_through_its_last_part)
{
    struct buffer reply = {0};
    struct xid_map xids;
    uint32_t xid = start_with_claim(&xids);
    const char *const parts[] = {"04 13 0010 00000000  0001 0001 00000000",
                                 "04 13 0010 00000000  0001 0000 00000000"};

    for (size_t i = 0; i < ARRAY_SIZE(parts); i++) {
        ck_assert(!xid_map_is_idle(&xids));
        buffer_clear(&reply);
        buffer_put(&reply, unit_hex(parts[i]).data, 16);
        framing_set_xid(&reply, 0, xid);
        ck_assert_int_eq(xid_map_from_switch(&xids, buffer_bytes(&reply), NULL),
                         XID_OURS);
    }
    ck_assert(xid_map_is_idle(&xids));
    ck_assert_int_eq(xid_map_from_switch(&xids, buffer_bytes(&reply), NULL),
                     XID_UNCHANGED);
    buffer_destroy(&reply);
    xid_map_destroy(&xids);
}
END_TEST

TEST(the_switchs_own_xids_are_no_collision)
{
    struct xid_map xids;
    uint32_t xid = start_with_claim(&xids);

    ck_assert(pass(xid_map_from_switch, &xids, PACKET_IN, &xid)
              == XID_UNCHANGED);
    ck_assert(pass(xid_map_from_switch, &xids, ECHO_REQUEST, &xid)
              == XID_UNCHANGED);
    ck_assert(pass(xid_map_from_controller, &xids, ECHO_REPLY, &xid)
              == XID_UNCHANGED);
    ck_assert(pass(xid_map_from_switch, &xids, ERROR, &xid) == XID_OURS);
    xid_map_destroy(&xids);
}
END_TEST

static void
put_error_about(struct buffer *error, struct bytes request)
{
    framing_begin(error, 5, ERROR, framing_header(request).xid);
    buffer_put_u32(error, 0x00110001);
    buffer_put(error, request.data, request.size);
    framing_end(error, 0);
}

TEST(an_error_quotes_the_controllers_own_bytes)
{
    struct bytes bundled = unit_hex("05 22 0018 00000000  00000009 0000 0000"
                                    "05 14 0008 00000000");
    struct buffer request = {0}, sent = {0};
    struct buffer error = {0}, restored = {0}, expected = {0};
    struct xid_map xids;
    uint32_t xid = start_with_claim(&xids);

    buffer_put(&request, bundled.data, bundled.size);
    buffer_set_uint(&request, 4, xid, 4);
    buffer_set_uint(&request, 20, xid, 4);
    ck_assert(xid_map_from_controller(&xids, buffer_bytes(&request), &sent)
              == XID_REPLACED);
    ck_assert_mem_ne(sent.data + 4, request.data + 4, 4);
    ck_assert_mem_eq(sent.data + 4, sent.data + 20, 4);

    put_error_about(&error, buffer_bytes(&sent));
    put_error_about(&expected, buffer_bytes(&request));
    ck_assert(xid_map_from_switch(&xids, buffer_bytes(&error), &restored)
              == XID_REPLACED);
    ck_assert_uint_eq(restored.size, expected.size);
    ck_assert_mem_eq(restored.data, expected.data, expected.size);

    buffer_destroy(&request);
    buffer_destroy(&sent);
    buffer_destroy(&error);
    buffer_destroy(&restored);
    buffer_destroy(&expected);
    xid_map_destroy(&xids);
}
END_TEST

struct pending {
    bool ours;
    uint32_t asked; /* By the controller. */
    uint32_t seen;  /* By the switch. */
};

static struct pending
ask(struct xid_map *xids, struct random *random, uint32_t seen_lately)
{
    struct pending request = {.ours = random_below(random, 3) == 0};

    if (request.ours) {
        ck_assert(xid_map_claim(xids, &request.seen));
    } else {
        request.asked = seen_lately + (uint32_t) random_below(random, 3);
        request.seen = request.asked;
        pass(xid_map_from_controller, xids, BARRIER_REQUEST, &request.seen);
    }
    return request;
}

/* The controller keeps choosing xids that the switch has just seen, or is about
 * to, and the switch answers in any order. */
TEST(every_answer_reaches_whoever_asked)
{
    for (uint64_t seed = 0; seed < 200; seed++) {
        struct random random = {.seed = seed};
        struct pending pending[16];
        size_t count = 0;
        struct xid_map xids;

        xid_map_init(&xids);

        uint32_t seen_lately = xids.first;
        for (size_t asked = 0; asked < ARRAY_SIZE(pending) || count;) {
            if (asked < ARRAY_SIZE(pending)
                && (!count || random_below(&random, 3))) {
                pending[count] = ask(&xids, &random, seen_lately);
                seen_lately = pending[count++].seen;
                asked++;
                continue;
            }

            struct pending *request = &pending[random_below(&random, count)];
            bool ours =
                pass(xid_map_from_switch, &xids, BARRIER_REPLY, &request->seen)
                == XID_OURS;
            ck_assert(ours == request->ours
                      && (ours || request->seen == request->asked));
            *request = pending[--count];
        }
        xid_map_destroy(&xids);
    }
}
END_TEST
