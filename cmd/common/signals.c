#include "common/signals.h"

#include <signal.h>
#include <unistd.h>

#include "base/memory.h"
#include "common/output.h"

static const int numbers[] = {SIGINT, SIGTERM, SIGUSR1, SIGUSR2};

struct signal_loop {
    struct signal_actions actions;
    struct event_base *base;
    struct event *events[NSIG];
    void (*reload)(void *context);
    void (*diverted)(void *context, int number);
    void *diverted_context;
};

bool
signal_is_ignored(int number)
{
    struct sigaction action;

    return !sigaction(number, NULL, &action) && action.sa_handler == SIG_IGN;
}

static void
on_signal(evutil_socket_t number, short what UNUSED, void *loop_)
{
    const struct signal_loop *loop = loop_;
    const struct signal_actions *actions = &loop->actions;
    void (*action)(void *) = number == SIGUSR1   ? actions->report
                             : number == SIGUSR2 ? actions->flush
                             : number == SIGHUP && loop->reload
                                 ? loop->reload
                                 : actions->finish;

    if (loop->diverted && number != SIGUSR1 && number != SIGUSR2) {
        loop->diverted(loop->diverted_context, number);
    } else if (action) {
        action(actions->context);
    }
}

static void
watch(struct signal_loop *loop, int number)
{
    if (!loop->events[number]) {
        loop->events[number] =
            evsignal_new(loop->base, number, on_signal, loop);
    }
    if (!loop->events[number] || evsignal_add(loop->events[number], NULL)) {
        output_fatal("cannot handle signals");
    }
}

struct signal_loop *
signal_loop_create(const struct signal_actions *actions)
{
    struct signal_loop *loop = xcalloc(1, sizeof *loop);
    struct event_config *config = event_config_new();
    int flags = actions->coarse_timers ? 0 : EVENT_BASE_FLAG_PRECISE_TIMER;

    loop->actions = *actions;
    if (!config || event_config_set_flag(config, flags)
        || !(loop->base = event_base_new_with_config(config))) {
        output_fatal("cannot create an event loop");
    }
    event_config_free(config);

    for (size_t i = 0; i < ARRAY_SIZE(numbers); i++) {
        watch(loop, numbers[i]);
    }
    if (!signal_is_ignored(SIGHUP)) {
        watch(loop, SIGHUP);
    }
    return loop;
}

void
signal_loop_on_hangup(struct signal_loop *loop, void (*reload)(void *context))
{
    loop->reload = reload;
    watch(loop, SIGHUP);
}

void
signal_loop_divert(struct signal_loop *loop,
                   void (*diverted)(void *context, int number), void *context)
{
    loop->diverted = diverted;
    loop->diverted_context = context;
}

void
signal_loop_destroy(struct signal_loop *loop)
{
    for (size_t i = 0; i < ARRAY_SIZE(loop->events); i++) {
        if (loop->events[i]) {
            event_free(loop->events[i]);
        }
    }
    event_base_free(loop->base);
    free(loop);
}

struct event_base *
signal_loop_base(const struct signal_loop *loop)
{
    return loop->base;
}

/* Without a loop. */

static volatile sig_atomic_t wants_finish, wants_report, alarm_seconds;

static void
note_signal(int number)
{
    if (number == SIGUSR1) {
        wants_report = true;
    } else if (number != SIGUSR2) {
        wants_finish = true;
        alarm(alarm_seconds);
    }
}

static void
catch_signal(int number, int flags)
{
    sigaction(number,
              &(struct sigaction){.sa_handler = note_signal, .sa_flags = flags},
              NULL);
}

void
signals_catch_finish(unsigned read_timeout)
{
    int flags = SA_RESTART | (read_timeout ? (int) SA_RESETHAND : 0);

    alarm_seconds = (sig_atomic_t) read_timeout;
    catch_signal(SIGINT, flags);
    catch_signal(SIGTERM, flags);
    if (!signal_is_ignored(SIGHUP)) {
        catch_signal(SIGHUP, flags);
    }
    if (read_timeout) {
        catch_signal(SIGALRM, (int) SA_RESETHAND);
    }
}

bool
signals_want_finish(void)
{
    return wants_finish;
}

void
signals_catch_report(void)
{
    catch_signal(SIGUSR1, SA_RESTART);
    catch_signal(SIGUSR2, SA_RESTART);
}

bool
signals_want_report(void)
{
    if (!wants_report) {
        return false;
    }
    wants_report = false;
    return true;
}
