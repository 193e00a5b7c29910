/* Dumps a switch that a thread plays on a Unix socket. */

#include "model/network/switch_dump.h"

#include <pthread.h>
#include <signal.h>
#include <unistd.h>

#include "base/timestamp.h"
#include "model/switch/switch_answer.h"
#include "openflow/match/version.h"
#include "unit/unit.h"

struct fake_switch {
    uint8_t version;
    const char *hardware;
    const char *flow;
    enum message_type refuses; /* Unless they are 0. */
    enum message_type ignores;

    struct switch_model *model;
    int listener;
    bool saw_vendor_request;
    struct error error; /* The dump's. */
};

static bool
read_message(int fd, uint8_t *data, struct bytes *message)
{
    if (recv(fd, data, MESSAGE_HEADER_SIZE, MSG_PEEK | MSG_WAITALL)
        != MESSAGE_HEADER_SIZE) {
        return false;
    }
    *message = (struct bytes){data, MESSAGE_HEADER_SIZE};
    message->size = framing_header(*message).length;
    return recv(fd, data, message->size, MSG_WAITALL)
           == (ssize_t) message->size;
}

static void
converse(struct fake_switch *fake, int fd)
{
    struct switch_peer *peer = switch_peer_create(fake->model);
    struct buffer out = {0};
    uint8_t data[MESSAGE_MAX_SIZE];
    struct bytes request;
    struct error error;

    message_encode(&out,
                   &(struct message){.type = MESSAGE_HELLO,
                                     .version = fake->version,
                                     .versions = 1U << fake->version},
                   &error);
    while (send(fd, out.data, out.size, MSG_NOSIGNAL) >= 0
           && read_message(fd, data, &request)) {
        struct message_class class = message_classify(request);
        struct message refusal = {.type = MESSAGE_ERROR,
                                  .version = fake->version,
                                  .xid = framing_header(request).xid,
                                  .error = {.error = OFPBRC_EPERM}};

        buffer_clear(&out);
        fake->saw_vendor_request |= class.dialect != DIALECT_STANDARD;
        if (fake->refuses && class.type == fake->refuses) {
            message_encode(&out, &refusal, &error);
        } else if (class.type != fake->ignores) {
            switch_answer(peer, request, &out);
        }
    }
    buffer_destroy(&out);
    switch_peer_destroy(peer);
}

static void *
serve(void *context)
{
    struct fake_switch *fake = context;

    for (int fd; (fd = accept(fake->listener, NULL, NULL)) >= 0; close(fd)) {
        converse(fake, fd);
    }
    return NULL;
}

static void
fill_model(struct fake_switch *fake)
{
    struct arena arena = {0};
    struct flow_mod mod;

    fake->model = model_create(7);
    fake->model->lenient = true;
    model_set_port(fake->model, &(struct port_description){.number = 3});
    model_learn(
        fake->model,
        &(struct message){.type = MESSAGE_DESC_REPLY,
                          .description = {"", fake->hardware, "", "", ""}});
    assert_ok(
        flow_mod_parse(fake->flow, NULL, NULL, &arena, &mod, &fake->error),
        fake->error);
    ck_assert(!model_flow_mod(fake->model, &mod, OPENFLOW_1_3));
    arena_destroy(&arena);
}

/* Returns whether the dump succeeds, in which case it must be right. */
static bool
dump(struct fake_switch *fake, int64_t timeout)
{
    char *name = xasprintf("unix:%s", unit_path("switch"));
    struct channel_address address;
    pthread_t thread;

    signal(SIGPIPE, SIG_IGN);
    fill_model(fake);
    unlink(unit_path("switch"));
    assert_ok(channel_address_parse(name, CHANNEL_DIAL, &address, &fake->error),
              fake->error);
    fake->listener = socket(AF_UNIX, SOCK_STREAM, 0);
    ck_assert(!bind(fake->listener,
                    (struct sockaddr *) &address.endpoints->socket,
                    address.endpoints->length));
    ck_assert(!listen(fake->listener, 1));
    ck_assert(!pthread_create(&thread, NULL, serve, fake));

    struct switch_model *found = switch_dump_switch(
        &address, CHANNEL_DIAL,
        &(struct switch_dump_options){.timeout = timeout}, &fake->error);
    bool ok = found;

    shutdown(fake->listener, SHUT_RDWR);
    pthread_join(thread, NULL);
    close(fake->listener);
    if (found) {
        ck_assert_uint_eq(found->features.dpid, 7);
        ck_assert(model_find_port(found, 3));
        ck_assert_uint_eq(found->store.counts[ENTRY_FLOW], 1);
        ENTRY_STORE_FOR_EACH(flow, &found->store, ENTRY_FLOW)
        {
            ck_assert(entry_store_find(&fake->model->store, flow->is));
        }
        model_destroy(found);
    }
    model_destroy(fake->model);
    free(name);
    return ok;
}

#define TIMEOUT (30 * SECOND)

TEST(a_switch_of_any_version_gives_its_dpid_ports_and_flows)
{
    static const uint8_t versions[] = {OPENFLOW_1_0, OPENFLOW_1_3, OPENFLOW_1_4,
                                       OPENFLOW_1_5};

    for (size_t i = 0; i < ARRAY_SIZE(versions); i++) {
        struct fake_switch fake = {versions[i], "Other",
                                   .flow = "arp actions=output:3"};

        assert_ok(dump(&fake, TIMEOUT), fake.error);
        ck_assert(!fake.saw_vendor_request);
    }
}
END_TEST

TEST(an_open_vswitch_in_1_0_gives_the_fields_that_1_0_lacks)
{
    struct fake_switch fake = {OPENFLOW_1_0, "Open vSwitch",
                               .flow = "table=2,reg0=1 actions=output:3"};

    assert_ok(dump(&fake, TIMEOUT), fake.error);
}
END_TEST

TEST(a_switch_need_not_describe_itself)
{
    struct fake_switch fake = {OPENFLOW_1_0, "", "actions=output:3",
                               .ignores = MESSAGE_DESC_REQUEST};

    assert_ok(dump(&fake, TIMEOUT), fake.error);
}
END_TEST

TEST(a_switch_may_refuse_only_a_list_that_nothing_depends_on)
{
    struct fake_switch fake = {OPENFLOW_1_3, "", "actions=output:3",
                               .refuses = MESSAGE_GROUP_DESC_REQUEST};

    assert_ok(dump(&fake, TIMEOUT), fake.error);
    fake.flow = "actions=group:1";
    ck_assert(!dump(&fake, TIMEOUT));
    assert_contains(fake.error.message, "although its flows use them");
    fake.refuses = MESSAGE_FLOW_STATS_REQUEST;
    ck_assert(!dump(&fake, TIMEOUT));
    assert_contains(fake.error.message,
                    "refuses to list its flows, with OFPBRC_EPERM");
}
END_TEST

TEST(a_silent_switch_is_given_up_on)
{
    struct fake_switch fake = {OPENFLOW_1_3, "", "actions=output:3",
                               .ignores = MESSAGE_FLOW_STATS_REQUEST};

    ck_assert(!dump(&fake, SECOND / 10));
    assert_contains(fake.error.message, "no answer came in 0.1 s");
}
END_TEST
