#include "channel/channel_address.h"

#include "unit/unit.h"

static struct channel_address
parse(const char *text, enum channel_use use)
{
    struct channel_address address;
    struct error error;

    assert_ok(channel_address_parse(text, use, &address, &error), error);
    return address;
}

static void
assert_means(const char *text, enum channel_use use, const char *expected)
{
    struct channel_address address = parse(text, use);
    char name[CHANNEL_NAME_SIZE];

    channel_endpoint_name(address.endpoints, address.transport, use, name);
    ck_assert_str_eq(name, expected);
}

static void
assert_refused(const char *text, enum channel_use use, const char *cause)
{
    struct channel_address address;
    struct error error;

    ck_assert_msg(!channel_address_parse(text, use, &address, &error), "%s",
                  text);
    assert_contains(error.message, cause);
}

TEST(the_forms_of_open_vswitch_get_its_defaults)
{
    assert_means("tcp:127.0.0.1", CHANNEL_DIAL, "tcp:127.0.0.1:6653");
    assert_means("ssl:127.0.0.1:6633", CHANNEL_DIAL, "ssl:127.0.0.1:6633");
    assert_means("tcp:[::1]", CHANNEL_DIAL, "tcp:[::1]:6653");
    assert_means("TCP:[::1]:7", CHANNEL_DIAL, "tcp:[::1]:7");
    assert_means("unix:a:b.mgmt", CHANNEL_DIAL, "unix:a:b.mgmt");
    assert_means("ptcp:", CHANNEL_LISTEN, "ptcp:6653:0.0.0.0");
    assert_means("ptcp:0", CHANNEL_LISTEN, "ptcp:0:0.0.0.0");
    assert_means("pssl::127.0.0.1", CHANNEL_LISTEN, "pssl:6653:127.0.0.1");
    assert_means("ptcp:1:[::1]", CHANNEL_LISTEN, "ptcp:1:[::1]");
    assert_means("punix:/a/b", CHANNEL_LISTEN, "punix:/a/b");
}
END_TEST

TEST(a_wrong_address_is_refused_with_the_right_form)
{
    assert_refused("", CHANNEL_DIAL, "tcp:HOST[:PORT]");
    assert_refused("127.0.0.1:6653", CHANNEL_DIAL, "tcp:HOST[:PORT]");
    assert_refused("ptcp:6653", CHANNEL_DIAL, "not an address to dial");
    assert_refused("tcp:127.0.0.1", CHANNEL_LISTEN, "ptcp:[PORT][:IP]");
    assert_refused("ptcp:127.0.0.1:6653", CHANNEL_LISTEN, "ptcp:[PORT][:IP]");
    assert_refused("tcp:", CHANNEL_DIAL, "host is missing");
    assert_refused("tcp:6653", CHANNEL_DIAL, "host is missing");
    assert_refused("tcp:127.0.0.1:0", CHANNEL_DIAL, "port 0");
    assert_refused("tcp:127.0.0.1:65536", CHANNEL_DIAL, "not a port");
    assert_refused("tcp:::1", CHANNEL_DIAL, "in brackets");
    assert_refused("tcp:[::1", CHANNEL_DIAL, "in brackets");
    assert_refused("unix:", CHANNEL_DIAL, "path is missing");
}
END_TEST

TEST(a_long_path_is_refused_rather_than_cut)
{
    char text[2 * CHANNEL_NAME_SIZE] = "unix:";

    memset(text + strlen(text), 'x', 108);
    assert_refused(text, CHANNEL_DIAL, "at most 107 bytes");
    memset(text + strlen(text), 'x', CHANNEL_NAME_SIZE);
    assert_refused(text, CHANNEL_DIAL, "too long");
}
END_TEST

static bool
reaches(const char *dialled, const char *listening)
{
    struct channel_address a = parse(dialled, CHANNEL_DIAL);
    struct channel_address b = parse(listening, CHANNEL_LISTEN);

    return channel_address_reaches(&a, &b);
}

TEST(an_address_is_known_to_reach_a_local_listener)
{
    ck_assert(reaches("tcp:127.0.0.1", "ptcp:6653:127.0.0.1"));
    ck_assert(reaches("tcp:127.0.0.2", "ptcp:"));
    ck_assert(reaches("tcp:[::1]:5", "pssl:5:[::]"));
    ck_assert(reaches("unix:a", "punix:a"));
    ck_assert(!reaches("tcp:127.0.0.1", "ptcp:6654"));
    ck_assert(!reaches("tcp:127.0.0.1", "ptcp:6653:127.0.0.2"));
    ck_assert(!reaches("tcp:198.51.100.1", "ptcp:"));
    ck_assert(!reaches("unix:a", "punix:ab"));
}
END_TEST
