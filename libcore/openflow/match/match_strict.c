#include "openflow/match/match_strict.h"

#include "openflow/match/match_text.h"

static void
keep_warning(void *error, const char *message)
{
    error_format(error, 0, "%s", message);
}

bool
match_parse_strictly(const char *text, struct arena *arena, struct match *match,
                     struct error *error)
{
    *error->message = '\0';
    return match_parse(text, NULL, &(struct warnings){keep_warning, error},
                       arena, match, error)
           && !*error->message;
}
