#include "trace/capture/tcp_endpoint.h"

#include <arpa/inet.h>

#include "base/parse.h"

void
endpoint_format(struct buffer *out, const struct endpoint *endpoint)
{
    bool is_ipv6 = endpoint->address_size == ENDPOINT_IPV6_SIZE;
    char host[INET6_ADDRSTRLEN];

    inet_ntop(is_ipv6 ? AF_INET6 : AF_INET, endpoint->address, host,
              sizeof host);
    buffer_printf(out, is_ipv6 ? "tcp:[%s]:%u" : "tcp:%s:%u", host,
                  endpoint->port);
}

static bool
parse_host(const char *text, size_t length, struct endpoint *endpoint)
{
    bool is_ipv6 = length >= 2 && text[0] == '[' && text[length - 1] == ']';
    char host[INET6_ADDRSTRLEN] = "";

    if (is_ipv6) {
        text++;
        length -= 2;
    }
    if (length >= sizeof host) {
        return false;
    }
    memcpy(host, text, length);
    endpoint->address_size = is_ipv6 ? ENDPOINT_IPV6_SIZE : ENDPOINT_IPV4_SIZE;
    return inet_pton(is_ipv6 ? AF_INET6 : AF_INET, host, endpoint->address) > 0;
}

bool
endpoint_parse(const char *text, struct endpoint *endpoint)
{
    size_t scheme = strspn(text, "abcdefghijklmnopqrstuvwxyz");
    const char *host = text[scheme] == ':' ? text + scheme + 1 : text;
    const char *colon = strrchr(host, ':');
    struct error ignored;
    uint64_t port;

    if (!colon || !parse_uint(colon + 1, UINT16_MAX, &port, &ignored)) {
        return false;
    }
    *endpoint = (struct endpoint){.port = port};
    return parse_host(host, colon - host, endpoint);
}

bool
endpoint_has_openflow_port(const struct endpoint *endpoint)
{
    return endpoint->port == ENDPOINT_OPENFLOW_PORT
           || endpoint->port == ENDPOINT_OLD_OPENFLOW_PORT;
}
