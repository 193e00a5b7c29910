#include "common/cli.h"

#include <errno.h>
#include <getopt.h>
#include <signal.h>
#include <stdarg.h>
#include <stdio.h>

#include "base/escape.h"
#include "base/inputs.h"
#include "base/parse.h"
#include "common/help.h"
#include "common/output.h"
#include "config.h"

/* What getopt_long() returns, where it is not an option's letter. */
enum { KEY_HELP = 'h', KEY_VERSION = 'V', KEY_FIRST_LONG = UCHAR_MAX + 1 };

struct cli_binding {
    int key;
    const struct option_spec *table;
    const struct option_spec *option;
    void *field;
};

struct cli_parser {
    const struct cli_command *command;
    VECTOR(struct cli_binding) bindings;
    VECTOR(struct option) long_options;
    struct buffer letters;
    option_strings outputs;
    option_uses *uses;
};

void
cli_usage_error(const struct cli_command *command, const char *format, ...)
{
    struct error error;
    va_list arguments;

    va_start(arguments, format);
    vsnprintf(error.message, sizeof error.message, format, arguments);
    va_end(arguments);
    output_fatal("%s (see '%s --help')", error.message, command->name);
}

static _Noreturn void
print_version(void)
{
    printf("%s (%s) %s\n", program_invocation_short_name, PACKAGE_NAME,
           PACKAGE_VERSION);
    exit(output_finish(STATUS_CLEAN));
}

static void
declare(struct cli_parser *parser, const char *name, int key, bool has_argument)
{
    VECTOR_PUSH(&parser->long_options,
                (struct option){name,
                                has_argument ? required_argument : no_argument,
                                NULL, key});
    if (key < KEY_FIRST_LONG) {
        buffer_printf(&parser->letters, "%c%s", key, has_argument ? ":" : "");
    }
}

static void
declare_all(struct cli_parser *parser, const struct option_group *groups)
{
    /* The colon makes getopt silent, and tells a missing value apart. */
    buffer_put_char(&parser->letters, ':');
    for (const struct option_group *group = groups; group->title; group++) {
        for (const struct option_spec *option = group->options; option->name;
             option++) {
            int key = option->letter
                          ? option->letter
                          : KEY_FIRST_LONG + (int) parser->bindings.count;
            void *field = (char *) group->target + option->offset;

            VECTOR_PUSH(
                &parser->bindings,
                (struct cli_binding){key, group->options, option, field});
            declare(parser, option->name, key, option->argument != NULL);
        }
    }
    declare(parser, "help", KEY_HELP, false);
    declare(parser, "version", KEY_VERSION, false);
    VECTOR_PUSH(&parser->long_options, (struct option){0});
}

static const struct cli_binding *
find_binding(const struct cli_parser *parser, int key)
{
    for (size_t i = 0; i < parser->bindings.count; i++) {
        if (parser->bindings.items[i].key == key) {
            return &parser->bindings.items[i];
        }
    }
    return NULL;
}

static _Noreturn void
refuse_option(const struct cli_parser *parser, const char *word)
{
    const struct cli_binding *binding = find_binding(parser, optopt);

    if (binding) {
        cli_usage_error(parser->command, "--%s %s", binding->option->name,
                        binding->option->argument ? "needs a value"
                                                  : "takes no value");
    }
    if (optopt) {
        cli_usage_error(parser->command, "unknown option '-%c'", optopt);
    }

    struct spelling spelling = {.word = word + strspn(word, "-")};
    for (size_t i = 0; i < parser->bindings.count; i++) {
        spelling_consider(&spelling, parser->bindings.items[i].option->name);
    }
    if (spelling.best) {
        cli_usage_error(parser->command,
                        "unknown option '%s'; did you mean "
                        "'--%s'?",
                        word, spelling.best);
    }
    cli_usage_error(parser->command, "unknown option '%.80s'", word);
}

static void
note_file(struct cli_parser *parser, const struct option_spec *option,
          const char *value)
{
    const char *argument = option->argument ? option->argument : "";

    if (option->letter == 'w' || option->set == option_set_output) {
        VECTOR_PUSH(&parser->outputs, value);
    } else if (!strcmp(argument, "FILE") || !strcmp(argument, "DIR")
               || !strcmp(argument, "TRACE")) {
        inputs_add(value);
    }
}

static void
check_outputs(const option_strings *outputs)
{
    struct error error;

    for (size_t i = 0; i < outputs->count; i++) {
        if (!inputs_spare(outputs->items[i], &error)) {
            output_fatal("%s", error.message);
        }
        for (size_t j = 0; j < i; j++) {
            if (!strcmp(outputs->items[i], outputs->items[j])) {
                output_fatal("%s is named for two outputs", outputs->items[i]);
            }
        }
    }
}

static void
apply_option(struct cli_parser *parser, int key, const char *word)
{
    const struct cli_binding *binding = find_binding(parser, key);
    struct error error;

    if (!binding) {
        refuse_option(parser, word);
    }
    if (!binding->option->set(binding->field, optarg, &error)) {
        cli_usage_error(parser->command, "--%s: %s", binding->option->name,
                        error.message);
    }
    note_file(parser, binding->option, optarg);
    if (parser->uses) {
        VECTOR_PUSH(parser->uses, (struct option_use){binding->table,
                                                      binding->option, optarg});
    }
}

static void
check_operand_count(const struct cli_command *command, char **operands,
                    int count)
{
    if (count < command->min_operands) {
        cli_usage_error(command, "missing operand; usage: %s %s", command->name,
                        command->synopsis);
    }
    if (count > command->max_operands) {
        cli_usage_error(command, "unexpected operand '%.80s'",
                        operands[command->max_operands]);
    }
}

char **
cli_parse(const struct cli_command *command, const struct option_group *groups,
          int argc, char *argv[])
{
    return cli_parse_uses(command, groups, argc, argv, NULL);
}

char **
cli_parse_uses(const struct cli_command *command,
               const struct option_group *groups, int argc, char *argv[],
               option_uses *uses)
{
    struct cli_parser parser = {.command = command, .uses = uses};
    int key;

    /* A closed peer or a file size limit is an error to handle where it
     * happens, not a reason to die. */
    signal(SIGPIPE, SIG_IGN);
    signal(SIGXFSZ, SIG_IGN);

    declare_all(&parser, groups);
    while ((key = getopt_long(argc, argv, buffer_string(&parser.letters),
                              parser.long_options.items, NULL))
           != -1) {
        if (key == KEY_HELP) {
            help_print_command(command, groups);
            exit(output_finish(STATUS_CLEAN));
        }
        if (key == KEY_VERSION) {
            print_version();
        }
        apply_option(&parser, key, argv[optind - 1]);
    }
    free(parser.bindings.items);
    free(parser.long_options.items);
    buffer_destroy(&parser.letters);

    check_operand_count(command, argv + optind, argc - optind);
    for (int i = command->word_operands; i < argc - optind; i++) {
        inputs_add(argv[optind + i]);
    }
    check_outputs(&parser.outputs);
    free(parser.outputs.items);
    return argv + optind;
}

void
cli_put_use(struct buffer *out, const struct option_use *use)
{
    buffer_printf(out, " --%s", use->option->name);
    if (use->option->argument) {
        buffer_put_char(out, ' ');
        escape_for_shell(out, use->value);
    }
}

int
cli_dispatch(const struct cli_command *program,
             const struct cli_command *const subcommands[], int argc,
             char *argv[])
{
    if (argc < 2) {
        cli_usage_error(program, "missing command");
    }

    const char *word = argv[1];
    if (!strcmp(word, "--help") || !strcmp(word, "-h")
        || !strcmp(word, "help")) {
        help_print_program(program, subcommands);
        return output_finish(STATUS_CLEAN);
    }
    if (!strcmp(word, "--version") || !strcmp(word, "-V")) {
        print_version();
    }

    struct spelling spelling = {.word = word};
    for (size_t i = 0; subcommands[i]; i++) {
        const struct cli_command *command = subcommands[i];
        const char *name = command->name + strlen(program->name) + 1;

        if (!strcmp(word, name)) {
            return output_finish(command->run(command, argc - 1, argv + 1));
        }
        spelling_consider(&spelling, name);
    }
    if (spelling.best) {
        cli_usage_error(program, "unknown command '%s'; did you mean '%s'?",
                        word, spelling.best);
    }
    cli_usage_error(program, "unknown command '%.80s'", word);
}
