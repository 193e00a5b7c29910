#include "replay/shell/manual_bisect.h"

static size_t
count_messages(const struct playlist *list, size_t start, size_t end)
{
    size_t count = 0;

    for (size_t i = start; i < end; i++) {
        count += playlist_plays(list, i);
    }
    return count;
}

bool
manual_bisect_judge(struct manual_bisect *search, const struct playlist *list,
                    size_t position, bool is_bad,
                    struct manual_bisect_advice *advice, struct error *error)
{
    if (is_bad) {
        search->bad = search->has_bad ? MIN(search->bad, position) : position;
        search->has_bad = true;
    } else {
        search->good = MAX(search->good, position);
    }

    struct manual_bisect known = *search;
    size_t suspects = count_messages(
        list, known.good, known.has_bad ? known.bad : list->list.items.count);
    *advice = (struct manual_bisect_advice){
        .suspects = suspects,
        .is_found = known.has_bad && suspects == 1,
        .message = playlist_next(list, known.good),
    };
    if (!suspects || advice->is_found) {
        *search = (struct manual_bisect){0};
    }
    if (!suspects) {
        return error_set(
            error, "%s",
            !known.has_bad
                ? "the whole trace is good, so no message is to blame"
            : !known.good ? "no message has been played; 'run' to where it "
                            "fails, or say 'bad CLOCK' or 'bad end'"
                          : "no message lies between the good point and the "
                            "bad one; the verdicts are forgotten");
    }

    /* Until the failure has been seen, all the messages are played. */
    for (size_t n = known.has_bad ? suspects / 2 : suspects; n > 1; n--) {
        advice->message = playlist_next(list, advice->message + 1);
    }
    return true;
}
