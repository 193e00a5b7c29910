#include "channel/channel_address.h"

#include <netdb.h>
#include <netinet/in.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>
#include <sys/un.h>

#include "base/parse.h"

static const char *const schemes[][2] = {
    [CHANNEL_TCP] = {[CHANNEL_DIAL] = "tcp", [CHANNEL_LISTEN] = "ptcp"},
    [CHANNEL_TLS] = {[CHANNEL_DIAL] = "ssl", [CHANNEL_LISTEN] = "pssl"},
    [CHANNEL_UNIX] = {[CHANNEL_DIAL] = "unix", [CHANNEL_LISTEN] = "punix"},
};

static const char *const forms[] = {
    [CHANNEL_DIAL] = "tcp:HOST[:PORT], ssl:HOST[:PORT] or unix:PATH",
    [CHANNEL_LISTEN] = "ptcp:[PORT][:IP], pssl:[PORT][:IP] or punix:PATH",
};

static bool
find_transport(const char *scheme, enum channel_use use,
               enum channel_transport *transport)
{
    for (size_t i = 0; i < ARRAY_SIZE(schemes); i++) {
        if (!strcasecmp(scheme, schemes[i][use])) {
            *transport = (enum channel_transport) i;
            return true;
        }
    }
    return false;
}

static bool
parse_path(const char *path, struct channel_address *address,
           struct error *error)
{
    struct sockaddr_un local = {.sun_family = AF_UNIX};
    size_t length = strlen(path);

    if (!length) {
        return error_set(error, "the socket's path is missing");
    }
    if (length >= sizeof local.sun_path) {
        return error_set(error,
                         "a socket's path can have at most %zu bytes; use a "
                         "relative one",
                         sizeof local.sun_path - 1);
    }
    memcpy(local.sun_path, path, length);
    memcpy(&address->endpoints[0].socket, &local, sizeof local);
    address->endpoints[0].length = sizeof local;
    address->endpoint_count = 1;
    return true;
}

static bool
resolve(const char *host, uint64_t port, struct channel_address *address,
        struct error *error)
{
    const struct addrinfo hints = {.ai_socktype = SOCK_STREAM,
                                   .ai_flags = AI_NUMERICSERV};
    struct addrinfo *results;
    char service[NI_MAXSERV];

    snprintf(service, sizeof service, "%u", (unsigned int) port);

    int status = getaddrinfo(host, service, &hints, &results);
    if (status) {
        return error_set(error, "cannot look up '%s': %s", host,
                         gai_strerror(status));
    }
    for (const struct addrinfo *result = results;
         result && address->endpoint_count < CHANNEL_MAX_ENDPOINTS;
         result = result->ai_next) {
        struct channel_endpoint *endpoint =
            &address->endpoints[address->endpoint_count++];

        memcpy(&endpoint->socket, result->ai_addr, result->ai_addrlen);
        endpoint->length = result->ai_addrlen;
    }
    freeaddrinfo(results);
    return true;
}

/* Like strsep() on colons, but takes a field in square brackets whole. */
static char *
next_field(char **rest)
{
    char *field = *rest;
    char *bracket = field && *field == '[' ? strchr(field, ']') : NULL;

    if (!bracket || (bracket[1] && bracket[1] != ':')) {
        return strsep(rest, ":");
    }
    *bracket = '\0';
    *rest = bracket[1] ? bracket + 2 : NULL;
    return field + 1;
}

static bool
parse_inet(char *rest, enum channel_use use, struct channel_address *address,
           struct error *error)
{
    const char *first = next_field(&rest);
    const char *second = next_field(&rest);
    const char *host = use == CHANNEL_DIAL ? first : second;
    const char *service = use == CHANNEL_DIAL ? second : first;
    uint64_t port = CHANNEL_DEFAULT_PORT;

    if (rest || (host && strpbrk(host, "[]"))) {
        return error_set(error, "write %s, with an IPv6 address in brackets",
                         forms[use]);
    }
    if (service && *service && !parse_uint(service, UINT16_MAX, &port, error)) {
        return error_set(error, "'%s' is not a port from 0 to 65535; write %s",
                         service, forms[use]);
    }
    if (use == CHANNEL_LISTEN) {
        address->omits_ip = !host || !*host;
        return resolve(address->omits_ip ? "0.0.0.0" : host, port, address,
                       error);
    }
    if (!*host || !host[strspn(host, "0123456789")]) {
        return error_set(error, "the host is missing; write %s", forms[use]);
    }
    if (!port) {
        return error_set(error, "port 0 cannot be dialled");
    }
    return resolve(host, port, address, error);
}

static bool
parse_name(enum channel_use use, struct channel_address *address,
           struct error *error)
{
    char copy[CHANNEL_NAME_SIZE];
    char *rest = memcpy(copy, address->name, sizeof copy);
    const char *scheme = strsep(&rest, ":");

    if (rest && find_transport(scheme, use, &address->transport)) {
        return address->transport == CHANNEL_UNIX
                   ? parse_path(rest, address, error)
                   : parse_inet(rest, use, address, error);
    }
    return error_set(error, "not an address to %s; write %s",
                     use == CHANNEL_DIAL ? "dial" : "listen on", forms[use]);
}

bool
channel_address_parse(const char *text, enum channel_use use,
                      struct channel_address *address, struct error *error)
{
    *address = (struct channel_address){0};
    if (strlen(text) >= sizeof address->name) {
        return error_set(error, "'%.40s...' is too long for an address", text);
    }
    memcpy(address->name, text, strlen(text));
    return parse_name(use, address, error) || error_prefix(error, "'%s'", text);
}

void
channel_address_default_to_loopback(struct channel_address *address)
{
    if (address->omits_ip) {
        ((struct sockaddr_in *) &address->endpoints[0].socket)
            ->sin_addr.s_addr = htonl(INADDR_LOOPBACK);
    }
}

static bool
endpoint_reaches(const struct channel_endpoint *dialled,
                 const struct channel_endpoint *listening)
{
    struct channel_endpoint wildcard = *dialled;
    struct sockaddr_in *ipv4 = (struct sockaddr_in *) &wildcard.socket;
    struct sockaddr_in6 *ipv6 = (struct sockaddr_in6 *) &wildcard.socket;

    /* A listener on every address is also one on the loopback address. */
    if (dialled->socket.ss_family == AF_INET
        && ntohl(ipv4->sin_addr.s_addr) >> IN_CLASSA_NSHIFT == IN_LOOPBACKNET) {
        ipv4->sin_addr.s_addr = htonl(INADDR_ANY);
    } else if (dialled->socket.ss_family == AF_INET6
               && IN6_IS_ADDR_LOOPBACK(&ipv6->sin6_addr)) {
        ipv6->sin6_addr = in6addr_any;
    }
    return !memcmp(&dialled->socket, &listening->socket, dialled->length)
           || !memcmp(&wildcard.socket, &listening->socket, dialled->length);
}

bool
channel_address_reaches(const struct channel_address *dialled,
                        const struct channel_address *listening)
{
    for (size_t i = 0; i < dialled->endpoint_count; i++) {
        if (endpoint_reaches(&dialled->endpoints[i], listening->endpoints)) {
            return true;
        }
    }
    return false;
}

void
channel_endpoint_name(const struct channel_endpoint *endpoint,
                      enum channel_transport transport, enum channel_use use,
                      char name[CHANNEL_NAME_SIZE])
{
    const struct sockaddr *socket = (const struct sockaddr *) &endpoint->socket;
    const char *scheme = schemes[transport][use];

    if (transport == CHANNEL_UNIX) {
        const struct sockaddr_un *local = (const struct sockaddr_un *) socket;

        snprintf(name, CHANNEL_NAME_SIZE, "%s:%.*s", scheme,
                 (int) sizeof local->sun_path, local->sun_path);
        return;
    }

    char number[INET6_ADDRSTRLEN * 2] = "?";
    char host[sizeof number + 2];
    char port[NI_MAXSERV] = "?";
    getnameinfo(socket, endpoint->length, number, sizeof number, port,
                sizeof port, NI_NUMERICHOST | NI_NUMERICSERV);
    snprintf(host, sizeof host, socket->sa_family == AF_INET6 ? "[%s]" : "%s",
             number);
    snprintf(name, CHANNEL_NAME_SIZE, "%s:%s:%s", scheme,
             use == CHANNEL_DIAL ? host : port,
             use == CHANNEL_DIAL ? port : host);
}
