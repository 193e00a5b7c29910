#include "channel/listener.h"

#include <errno.h>
#include <event2/event.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

#include "unit/unit.h"

static struct channel_address
socket_address(const char *path)
{
    struct channel_address address;
    struct error error;
    char text[CHANNEL_NAME_SIZE];

    snprintf(text, sizeof text, "punix:%s", path);
    assert_ok(channel_address_parse(text, CHANNEL_LISTEN, &address, &error),
              error);
    return address;
}

static struct listener *
listen_on(struct event_base *base, const char *path, struct error *error)
{
    struct channel_address address = socket_address(path);

    return listener_open(base, &(struct listener_options){.address = &address},
                         error);
}

TEST(a_stale_socket_is_replaced_and_a_live_one_is_not)
{
    struct event_base *base = event_base_new();
    const char *path = unit_path("s");
    struct channel_endpoint endpoint = socket_address(path).endpoints[0];
    int fd = socket(AF_UNIX, SOCK_STREAM, 0);
    struct error error;
    struct stat status;

    ck_assert(!bind(fd, (struct sockaddr *) &endpoint.socket, endpoint.length));
    close(fd);

    struct listener *listener = listen_on(base, path, &error);
    assert_ok(listener, error);
    ck_assert_ptr_null(listen_on(base, path, &error));
    ck_assert_int_eq(error.number, EADDRINUSE);
    ck_assert(!stat(path, &status));
    ck_assert_uint_eq(status.st_mode & S_IRWXO, 0);

    listener_close(listener);
    ck_assert(stat(path, &status));
    event_base_free(base);
}
END_TEST

TEST(a_file_that_is_no_socket_is_left_alone)
{
    struct event_base *base = event_base_new();
    const char *path = unit_write_text("notes", "precious");
    struct error error;

    ck_assert_ptr_null(listen_on(base, path, &error));
    ck_assert_uint_eq(unit_read_file(path).size, strlen("precious"));
    event_base_free(base);
}
END_TEST
