/* What the codecs of single actions share.
 *
 * A codec is four functions, for the wire and for text, in one of the files
 * action_*.c.  action_table.c ties them to types, wire codes and keywords. */

#ifndef OPENFLOW_ACTION_ACTION_CODEC_H
#define OPENFLOW_ACTION_ACTION_CODEC_H

#include "openflow/action/action.h"
#include "openflow/match/field_text.h"
#include "openflow/match/version.h"

/* A wire code is a number within one of these spaces. */
enum {
    SPACE_10 = 0,      /* OpenFlow 1.0's own. */
    SPACE_13 = 16,     /* Those of all later versions. */
    SPACE_NICIRA = 48, /* Nicira's subtypes. */
    CODE_ONF_COPY_FIELD = 112,
    CODE_COUNT
};

/* The codes that codecs choose between.  The table has all the others. */
enum {
    CODE_10_OUTPUT = SPACE_10 + 0,
    CODE_10_ENQUEUE = SPACE_10 + 11,
    CODE_13_OUTPUT = SPACE_13 + 0,
    CODE_13_DEC_TTL = SPACE_13 + 24,
    CODE_13_SET_FIELD = SPACE_13 + 25,
    CODE_15_COPY_FIELD = SPACE_13 + 28,
    CODE_15_METER = SPACE_13 + 29,
    CODE_RESUBMIT = SPACE_NICIRA + 1,
    CODE_SET_TUNNEL = SPACE_NICIRA + 2,
    CODE_MOVE = SPACE_NICIRA + 6,
    CODE_LOAD = SPACE_NICIRA + 7,
    CODE_SET_TUNNEL64 = SPACE_NICIRA + 9,
    CODE_BUNDLE = SPACE_NICIRA + 12,
    CODE_BUNDLE_LOAD = SPACE_NICIRA + 13,
    CODE_RESUBMIT_TABLE = SPACE_NICIRA + 14,
    CODE_OUTPUT_REG = SPACE_NICIRA + 15,
    CODE_LEARN = SPACE_NICIRA + 16,
    CODE_DEC_TTL = SPACE_NICIRA + 18,
    CODE_CONTROLLER = SPACE_NICIRA + 20,
    CODE_DEC_TTL_IDS = SPACE_NICIRA + 21,
    CODE_SAMPLE = SPACE_NICIRA + 29,
    CODE_OUTPUT_REG2 = SPACE_NICIRA + 32,
    CODE_LOAD2 = SPACE_NICIRA + 33,
    CODE_CONTROLLER2 = SPACE_NICIRA + 37,
    CODE_SAMPLE2 = SPACE_NICIRA + 38,
    CODE_SAMPLE3 = SPACE_NICIRA + 41,
    CODE_RESUBMIT_CT = SPACE_NICIRA + 44,
    CODE_LEARN2 = SPACE_NICIRA + 45,
    CODE_SAMPLE4 = SPACE_NICIRA + 51,
};

/* Decodes one action, whose type is already set.  'body' starts after the
 * action's code, and the caller checks it for failure. */
struct decoder {
    struct cursor body;
    int code;
    uint8_t version;
    unsigned int depth;
    bool unknown; /* Set if a field or a variant is beyond this program. */
    struct arena *arena;
    struct error *error;
};

struct encoder {
    struct buffer *out;
    uint8_t version;
    struct error *error;

    /* The action that is open.  encoder_begin() ends it. */
    int code;
    size_t start;
};

struct printer {
    struct buffer *out;
    const struct port_names *ports;
};

typedef bool action_decoder(struct decoder *, struct action *);
typedef bool action_encoder(struct encoder *, const struct action *);
typedef void action_formatter(const struct printer *, const struct action *);
typedef bool action_parser(struct parser *, struct token *, struct action *);

#define ACTION_TEXT_CODEC(NAME)            \
    action_formatter action_format_##NAME; \
    action_parser action_parse_##NAME
#define ACTION_CODEC(NAME)               \
    action_decoder action_decode_##NAME; \
    action_encoder action_encode_##NAME; \
    ACTION_TEXT_CODEC(NAME)

/* action_output.c */
ACTION_CODEC(output);
ACTION_CODEC(output_field);
ACTION_CODEC(truncate);
ACTION_CODEC(enqueue);
ACTION_CODEC(controller);

/* action_hash.c */
ACTION_CODEC(bundle);
ACTION_CODEC(multipath);

/* action_set_field.c */
ACTION_CODEC(set_field);
action_decoder action_decode_load, action_decode_named;
action_parser action_parse_load, action_parse_named;

/* action_field.c */
ACTION_CODEC(move);
ACTION_CODEC(stack);
ACTION_CODEC(delete_field);
ACTION_CODEC(check_larger);
ACTION_CODEC(metadata);

/* action_packet.c */
ACTION_CODEC(eth_type);
ACTION_CODEC(dec_ttl);
ACTION_CODEC(encap);
ACTION_CODEC(decap);

/* action_control.c */
ACTION_CODEC(bare);
ACTION_CODEC(id);
ACTION_CODEC(resubmit);
ACTION_CODEC(nested);
ACTION_CODEC(conjunction);
ACTION_CODEC(note);
ACTION_TEXT_CODEC(goto_table);
ACTION_TEXT_CODEC(unknown);
action_encoder action_encode_goto_table, action_encode_unknown;

/* action_sample.c */
ACTION_CODEC(sample);

/* action_ct.c */
ACTION_CODEC(ct);
ACTION_CODEC(nat);

/* action_learn.c */
ACTION_CODEC(learn);
ACTION_CODEC(fin_timeout);

/* action_table.c */

struct action_kind {
    const char *name;
    action_encoder *encode;
    action_formatter *format;
    enum action_flags flags;
};

struct action_code {
    action_decoder *decode; /* NULL if no action has the code. */
    enum action_type type;
    uint8_t size;  /* With the header and the padding. */
    bool variable; /* Then 'size' is the least. */
};

struct action_keyword {
    const char *name;
    enum action_type type;
    action_parser *parse;
};

extern const struct action_kind action_kinds[ACTION_TYPE_COUNT];
extern const struct action_code action_codes[CODE_COUNT];

const struct action_keyword *action_keyword_find(const char *name);

/* Returns the keyword that a misspelt one is close to, or NULL. */
const char *action_keyword_guess(const char *name);

/* action_wire.c */

/* Decodes the rest of the body as a list. */
bool decoder_nested(struct decoder *, struct actions *);

/* Reads an integer that is aligned to its size within the action. */
uint64_t decoder_aligned(struct decoder *, size_t size);

/* Reads a field's code.  An unknown one is noted, and any field returned. */
enum field_id decoder_field(struct decoder *);

/* Nicira packs a subfield's start and width into 16 bits. */
struct subfield subfield_unpack(enum field_id, uint16_t range);
uint16_t subfield_pack(struct subfield);

/* These fail unless the bits exist, and can be written. */
bool decoder_check_source(struct decoder *, struct subfield);
bool decoder_check_destination(struct decoder *, struct subfield);

/* Starts an action.  Padding and its length are added when it ends. */
void encoder_begin(struct encoder *, int code);

/* The same with the version's first code for a type, if there is one. */
bool encoder_begin_type(struct encoder *, enum action_type);

/* Fails with the message that the version lacks 'what'. */
bool encoder_refuse(struct encoder *, const char *what);

bool encoder_nested(struct encoder *, const struct actions *);
void encoder_aligned(struct encoder *, uint64_t value, size_t size);
void encoder_field(struct encoder *, enum field_id);

/* These fail if the value needs more than the 4 or the 2 bytes. */
bool encoder_short_field(struct encoder *, enum field_id);
bool encoder_port_16(struct encoder *, uint32_t port);

/* action_text.c */

void printer_list(const struct printer *, const struct actions *);
bool parser_actions(struct parser *, char *text, struct actions *);

/* Reads a subfield that can be written. */
bool parser_destination(struct parser *, char *text, struct subfield *);

/* Fails if a subfield is wider than subfield_pack() allows. */
bool parser_check_packable(struct parser *, struct subfield);

#endif
