#include "base/child.h"

#include <signal.h>
#include <sys/wait.h>
#include <unistd.h>

#include "base/memory.h"
#include "base/timestamp.h"
#include "unit/unit.h"

static void
collect_line(void *lines, const char *line)
{
    buffer_printf(lines, "<%s>", line);
}

static struct child *
start(const char *command, struct buffer *lines)
{
    struct child_options options = {command, lines ? collect_line : NULL,
                                    lines};
    struct error error;
    struct child *child = child_start(&options, &error);

    assert_ok(child, error);
    return child;
}

static void
wait_for_output(struct child *child)
{
    while (!child_output(child).size) {
        child_wait(child, timestamp_monotonic() + MILLISECOND);
    }
}

TEST(both_streams_and_the_status_are_captured)
{
    struct buffer lines = {0};
    struct child *child = start("echo out; printf err >&2; exit 7", &lines);

    ck_assert(child_wait(child, INT64_MAX));
    child_stop(child);
    ck_assert_str_eq(buffer_string(&lines), "<out><err>");
    ck_assert_int_eq(child_exit(child).status, 7);
    ck_assert(!child_exit(child).stopped);
    child_destroy(child);
    ck_assert_int_eq(waitpid(-1, NULL, WNOHANG), -1);
    buffer_destroy(&lines);
}

TEST(an_ignored_signal_is_not_inherited)
{
    signal(SIGPIPE, SIG_IGN);
    struct child *child = start("kill -s PIPE $$", NULL);

    ck_assert(child_wait(child, INT64_MAX));
    ck_assert_int_eq(child_exit(child).signal, SIGPIPE);
    child_destroy(child);
}

TEST(only_the_last_whole_lines_are_kept)
{
    struct child *child = start("seq 100000 199999", NULL);

    ck_assert(child_wait(child, INT64_MAX));
    struct bytes output = child_output(child);
    ck_assert_uint_eq(output.size, CHILD_OUTPUT_KEPT / 7 * 7);
    ck_assert_mem_eq(output.data + output.size - 7, "199999\n", 7);
    child_destroy(child);
}

/* Every descendant inherits the write end of 'witness', so reading it returns
 * only when they are all gone. */
static void
assert_all_gone(int witness[2])
{
    char byte;

    close(witness[1]);
    ck_assert_int_eq(read(witness[0], &byte, 1), 0);
}

TEST(stopping_kills_a_descendant_that_ignores_the_request)
{
    int witness[2];

    ck_assert(!pipe(witness));
    struct child *child = start(
        "(trap '' TERM; echo ready; exec sleep 99 >&- 2>&-) & wait", NULL);
    wait_for_output(child);
    child_stop(child);
    ck_assert(child_exit(child).stopped);
    assert_all_gone(witness);
    child_destroy(child);
}

TEST(the_group_dies_with_a_parent_that_is_killed)
{
    int witness[2];

    ck_assert(!pipe(witness));
    pid_t parent = fork();
    if (!parent) {
        wait_for_output(start("sleep 99 & echo ready; wait", NULL));
        raise(SIGKILL);
    }
    ck_assert_int_eq(waitpid(parent, NULL, 0), parent);
    assert_all_gone(witness);
}

TEST(every_placeholder_is_replaced)
{
    char *text = child_substitute("{port} ${x} {port}{", CHILD_PORT, "80");

    ck_assert_str_eq(text, "80 ${x} 80{");
    free(text);
}
