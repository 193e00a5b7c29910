/* Addresses that rules hold as plain numbers. */

#include "base/memory.h"
#include "inspect/anonymize/anonymize.h"
#include "openflow/rule.h"
#include "packet/address.h"
#include "unit/openflow/message/samples.h"
#include "unit/unit.h"

static struct arena arena;
static struct pseudonyms *pseudonyms;
static struct anonymizer *anonymizer;
static struct error error;

/* Expands "<ADDRESS>" to an address or its stand-in, and "<ADDRESS FIRST
 * COUNT>" to some of its bytes in hex.  A negative count goes backwards. */
static char *
expand(const char *pattern, bool replaced)
{
    struct buffer out = {0};

    for (const char *c = pattern; *c; c++) {
        if (*c != '<') {
            buffer_put_char(&out, *c);
            continue;
        }

        char *text = arena_substring(&arena, c + 1, strcspn(c + 1, " >"));
        char *rest =
            arena_substring(&arena, c + 1, strcspn(c + 1, ">")) + strlen(text);
        uint8_t address[IPV6_ADDRESS_SIZE];
        size_t size = ipv4_parse(text, address)       ? 4
                      : ethernet_parse(text, address) ? 6
                                                      : 16;
        ck_assert(size < 16 || ipv6_parse(text, address));
        if (replaced) {
            pseudonym_address(pseudonyms, address, NULL, size);
        }
        if (!*rest) {
            (size == 4   ? ipv4_format
             : size == 6 ? ethernet_format
                         : ipv6_format)(&out, address);
        }

        long first = strtol(rest, &rest, 10);
        long count = strtol(rest, &rest, 10);
        for (long i = 0; i < labs(count); i++) {
            buffer_put_hex(&out, address[first + (count < 0 ? -i : i)], 2);
        }
        c = strchr(c, '>');
    }

    char *text = arena_string(&arena, buffer_string(&out));
    buffer_destroy(&out);
    return text;
}

static struct trace_event
flow_event(const char *text)
{
    struct message message = {.type = MESSAGE_FLOW_MOD,
                              .version = OPENFLOW_1_3,
                              .flow_mod = sample_flow_mod(text, &arena)};

    return (struct trace_event){.kind = TRACE_MESSAGE,
                                .bytes = sample_encode(&message, &arena)};
}

static const char *
flow_text(struct trace_event event)
{
    struct message message = sample_decode(event.bytes, &arena);
    struct buffer out = {0};

    flow_mod_format(&out, &message.flow_mod, NULL);

    char *text = arena_string(&arena, buffer_string(&out));
    buffer_destroy(&out);
    return text;
}

static void
survey(const char *const *flows)
{
    if (!pseudonyms) {
        pseudonyms = pseudonyms_create(unit_hex("01"), &error);
    }
    anonymizer_destroy(anonymizer);
    anonymizer = anonymizer_create(pseudonyms);
    do {
        for (const char *const *flow = flows; *flow; flow++) {
            struct trace_event event = flow_event(expand(*flow, false));

            anonymizer_survey(anonymizer, &event);
        }
    } while (!anonymizer_end_survey(anonymizer));
}

/* Just what is in angle brackets must change.  Returns whether the anonymizer
 * takes the copy for exact. */
static bool
converts(const char *const *flows)
{
    survey(flows);
    for (; *flows; flows++) {
        struct trace_event event = flow_event(expand(*flows, false));
        struct trace_event copy = anonymizer_convert(anonymizer, &event);

        ck_assert_str_eq(flow_text(copy),
                         flow_text(flow_event(expand(*flows, true))));
        assert_ok(anonymizer_search(anonymizer, &event, &copy, &error), error);
    }
    return anonymizer_check_exact(anonymizer, &error);
}

#define FLOWS(...) ((const char *const[]){__VA_ARGS__, NULL})
#define IP "<203.0.113.77"
#define MAC "<0a:58:c6:33:64:01"
#define IP6 "<2001:db8:5a17:c3:858:c6ff:fe33:6401"

TEST(a_constant_that_equals_an_address_is_replaced_wherever_it_is)
{
    ck_assert(converts(FLOWS(
        "reg5=0x" IP " 0 4> actions=drop",
        "metadata=0x" MAC " 0 6> actions=write_metadata:0x" IP " 0 4>",
        "ct_mark=0x" IP " 0 4>,ct_label=0x" MAC " 0 6>00000000 actions=drop",
        "pkt_mark=0x" IP " 3 -4>,tun_id=0x" IP " 0 4> actions=drop",
        "tun_metadata0=0x" IP " 0 4> actions=load:0x" IP " 0 4>->xreg3[3..34]",
        "cookie=0x" MAC " 0 6>,conj_id=0x" IP " 0 4> actions=group:0x" IP
        " 0 4>",
        "actions=conjunction(0x" IP " 0 4>,1/2)",
        "actions=learn(reg1=0x" IP " 0 4>,load:0x" MAC " 0 6>->xreg4[0..47])",
        "xxreg5=0x" IP6 " 0 16> actions=drop",
        "actions=load:0x" IP6 " 8 8>->xxreg7[0..63],"
        "load:0x" IP6 " 0 8>->xxreg7[64..127]",
        "ip,dl_src=" MAC ">,nw_dst=" IP "> actions=drop",
        "ipv6,ipv6_src=" IP6 "> actions=drop")));
}

TEST(an_address_field_that_is_loaded_in_halves_gets_one_stand_in)
{
    ck_assert(
        converts(FLOWS("ipv6 actions=load:0x" IP6 " 8 8>->ipv6_src[0..63],"
                       "load:0x" IP6 " 0 8>->ipv6_src[64..127]")));
}

TEST(a_constant_is_replaced_as_the_field_that_it_is_copied_to_or_from)
{
    ck_assert(converts(FLOWS(
        "reg2=0x" IP " 0 4> actions=drop",
        "reg2=0x<198.51.100.0 0 3>00/0xffffff00 actions=drop",
        "ip actions=move:ip_dst->reg1,push:reg1,pop:reg2",
        "ip actions=ct(commit,exec(load:0x" MAC " 0 6>->ct_label[32..79]))",
        "actions=move:ct_label->xxreg1,move:xxreg1[32..79]->eth_dst",
        "ipv6 "
        "actions=move:xreg4->ipv6_dst[64..127],move:xreg5->ipv6_dst[0..63]",
        "xxreg2=0x" IP6 " 0 16> actions=drop")));
    ck_assert(converts(FLOWS("actions=load:0x" MAC
                             " 0 2>->reg7[0..15],load:0x" MAC " 2 4>->reg3",
                             "actions=move:reg7[0..15]->eth_src[32..47],move:"
                             "reg3->eth_src[0..31]")));
    ck_assert(converts(FLOWS("ip actions=push:ip_src", "actions=pop:pkt_mark",
                             "pkt_mark=0x" IP " 0 4> actions=drop")));
}

TEST(flags_and_small_numbers_stay_where_addresses_are_kept_too)
{
    ck_assert(converts(FLOWS(
        "ip actions=move:ip_dst->reg0,move:xreg0[0..47]->eth_src",
        "ipv6 actions=move:ipv6_dst->xxreg0", "ip actions=move:ip_src->reg1",
        "ip,reg3=0 actions=move:eth_dst[40]->reg9[3]",
        "actions=load:1->reg0[13],load:80->reg2[0..15],move:reg10[7]->reg0[6]",
        "reg0=0x2002/0x2002,reg2=80/0xffff,reg10=0x80/0x80 actions=drop",
        "reg0=0x80000000/0x80000000 actions=drop",
        "reg0=5,reg1=7,metadata=1,dl_src=<00:00:00:00:00:01> actions=drop",
        "ip,reg0=0x" IP " 0 4>,reg1=0x<10.0.0.1 0 4> actions=drop",
        "ipv6,xxreg0=0x" IP6 " 0 16> actions=drop",
        "ipv6,xreg0=0x" IP6 " 0 8> actions=drop",
        "actions=load:0x" MAC " 0 6>->xxreg0[64..111]")));
}

TEST(rules_that_take_addresses_apart_are_refused)
{
    ck_assert(!converts(FLOWS("ip actions=move:ip_dst[0..7]->reg0[0..7]")));
    assert_contains(error.message, "8 bits from ip_dst to reg0");
    ck_assert(!converts(FLOWS("ip actions=move:ip_dst->eth_dst[0..31]")));
    ck_assert(!converts(
        FLOWS("ip actions=move:ip_dst->reg4", "reg4=77/0xff actions=drop")));
    assert_contains(error.message, "in reg4");
}

TEST(the_search_finds_what_was_not_replaced)
{
    static const char *const leaks[] = {
        "ip,nw_src=203.0.113.77 actions=drop",
        "reg9=0xcb00714d actions=drop",
        "cookie=0x4d7100cb actions=drop",
        "actions=note:0a58c6336401",
        "actions=note:69702d3230332d302d3131332d3737", /* ip-203-0-113-77 */
        "actions=note:4342303037313444",               /* CB00714D */
        "actions=note:33343035383033383533",           /* 3405803853 */
    };

    survey(FLOWS("ip,dl_src=" MAC ">,nw_dst=" IP "> actions=drop"));
    for (size_t i = 0; i < ARRAY_SIZE(leaks); i++) {
        struct trace_event event = flow_event(leaks[i]);
        struct trace_event other = flow_event("actions=drop");

        ck_assert_msg(!anonymizer_search(anonymizer, &event, &event, &error),
                      "%s", leaks[i]);

        /* What the original lacks is in the copy by chance. */
        ck_assert(anonymizer_search(anonymizer, &other, &event, &error));
    }
}

TEST(a_stand_in_may_equal_another_address_of_the_input)
{
    survey(FLOWS("actions=drop"));

    char *flow = xasprintf("ip,nw_src=" IP ">,nw_dst=<%s> actions=drop",
                           expand(IP ">", true));
    ck_assert(converts(FLOWS(flow)));
    free(flow);
}
