#include "cli/terminal.h"

#include <math.h>
#include <pthread.h>
#include <signal.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

enum {
    MOST_FILES = 4,
    BAR_WIDTH = 24,
    SMALL_STACK = 1 << 18 /* bytes; the default would take 8 MiB of a ulimit */
};

static volatile sig_atomic_t caught_signal, waiting, bar_shown;
static const char *volatile unfinished_files[MOST_FILES];

static struct {
    bool enabled;
    char stage[64];
    double started, stage_started, drawn, fraction;
} progress;

static double now(void) {
    struct timespec time;
    (void)clock_gettime(CLOCK_MONOTONIC, &time);
    return (double)time.tv_sec + 1e-9 * (double)time.tv_nsec;
}

static void say(const char *text) {
    if (write(STDERR_FILENO, text, strlen(text)) < 0) {
        return; /* there is nowhere left to report it */
    }
}

void terminal_clear(void) {
    if (bar_shown) {
        bar_shown = false;
        say("\r\033[K");
    }
}

static _Noreturn void die_of(int number) {
    sigset_t all;
    for (int slot = 0; slot < MOST_FILES; slot++) {
        if (unfinished_files[slot] != NULL) {
            (void)unlink(unfinished_files[slot]);
        }
    }
    (void)signal(number, SIG_DFL);
    (void)sigfillset(&all);
    (void)sigprocmask(SIG_UNBLOCK, &all, NULL);
    (void)raise(number);
    _exit(128 + number);
}

_Noreturn void terminal_leave(void) {
    terminal_clear();
    say("coagfrag: interrupted\n");
    die_of(caught_signal);
}

static void on_signal(int number) {
    if (number != SIGALRM) {
        caught_signal = number;
    } else if (caught_signal != 0 && !waiting) {
        terminal_leave();
    }
    (void)alarm(1);
}

static void *wait_for_signal(void *set) {
    int number = 0;
    while (sigwait(set, &number) == 0) {
        on_signal(number);
    }
    return NULL;
}

/* METIS replaces the handler of SIGTERM while it runs. So every thread from here on blocks that
 * signal, and one waits for it. */
static void watch_for_sigterm(void) {
    static sigset_t terminate;
    sigset_t all;
    sigset_t blocked;
    pthread_attr_t attributes;
    pthread_t watcher;
    if (pthread_attr_init(&attributes) != 0) {
        return;
    }
    (void)pthread_attr_setstacksize(&attributes, SMALL_STACK);
    (void)sigemptyset(&terminate);
    (void)sigaddset(&terminate, SIGTERM);
    (void)sigfillset(&all);
    (void)pthread_sigmask(SIG_BLOCK, &all, &blocked); /* the watcher runs no handler */
    if (pthread_create(&watcher, &attributes, wait_for_signal, &terminate) == 0) {
        (void)pthread_detach(watcher);
        (void)sigaddset(&blocked, SIGTERM);
    }
    (void)pthread_sigmask(SIG_SETMASK, &blocked, NULL);
    (void)pthread_attr_destroy(&attributes);
}

bool terminal_interrupted(void) {
    return caught_signal != 0;
}

void terminal_wait_for_cleanup(bool wait) {
    waiting = wait;
}

static void replace_file(const char *old, const char *path) {
    for (int slot = 0; slot < MOST_FILES; slot++) {
        if (unfinished_files[slot] == old) {
            unfinished_files[slot] = path;
            return;
        }
    }
}

void terminal_remember_file(const char *path) {
    replace_file(NULL, path);
}

void terminal_forget_file(const char *path) {
    replace_file(path, NULL);
}

void terminal_progress(const char *stage, double fraction) {
    if (!progress.enabled) {
        return;
    }
    const double time = now();
    if (strcmp(stage, progress.stage) != 0 || fraction < progress.fraction - 0.5) {
        (void)snprintf(progress.stage, sizeof progress.stage, "%s", stage);
        progress.stage_started = time;
    }
    progress.fraction = fraction;
    /* A new stage is drawn at once, since it may never report again. */
    const double pause = time == progress.stage_started ? 0 : 0.1;
    if (time - progress.started < 0.1 || time - progress.drawn < pause) {
        return;
    }
    progress.drawn = time;
    bar_shown = true;
    const int filled = (int)(fraction * BAR_WIDTH);
    fprintf(stderr, "\r\033[K%s [%.*s%*s] %2.0f%%", stage, filled, "########################",
            BAR_WIDTH - filled, "", 100 * fraction);
    const double spent = time - progress.stage_started;
    if (fraction > 0.02 && spent > 0.3) {
        const double left = ceil(spent * (1 - fraction) / fraction);
        fprintf(stderr, ", about %.0f %s left", left < 120 ? left : left / 60,
                left < 120 ? "s" : "min");
    }
}

void terminal_message(const char *format, ...) {
    va_list arguments;
    terminal_clear();
    fputs("coagfrag: ", stderr);
    va_start(arguments, format);
    vfprintf(stderr, format, arguments);
    va_end(arguments);
    fputc('\n', stderr);
}

static void progress_hook(void *data, const char *stage, double fraction) {
    (void)data;
    terminal_progress(stage, fraction);
}

static void notice_hook(void *data, const char *text) {
    (void)data;
    terminal_message("%s", text);
}

static bool cancel_hook(void *data) {
    (void)data;
    return terminal_interrupted();
}

void terminal_attach(cf_context *context, bool show_progress) {
    static const int signals[] = {SIGINT, SIGTERM, SIGHUP, SIGALRM};
    const struct sigaction action = {.sa_handler = on_signal, .sa_flags = SA_RESTART};
    for (size_t which = 0; which < sizeof signals / sizeof *signals; which++) {
        struct sigaction before;
        /* Under nohup a hang-up stays ignored. */
        if (sigaction(signals[which], NULL, &before) == 0 &&
            (signals[which] != SIGHUP || before.sa_handler == SIG_DFL)) {
            (void)sigaction(signals[which], &action, NULL);
        }
    }
    /* A closed pipe ends the program in silence, as it does others, but leaves no file behind. */
    struct sigaction on_pipe;
    if (sigaction(SIGPIPE, NULL, &on_pipe) == 0 && on_pipe.sa_handler == SIG_DFL) {
        (void)sigaction(SIGPIPE, &(struct sigaction){.sa_handler = die_of}, NULL);
    }
    watch_for_sigterm();
    (void)signal(SIGXFSZ, SIG_IGN); /* so that a file size limit is an error like a full disk */
    progress.enabled = show_progress && isatty(STDERR_FILENO);
    progress.started = now();
    cf_context_set_progress(context, progress_hook, NULL);
    cf_context_set_notice(context, show_progress ? notice_hook : NULL, NULL);
    cf_context_set_cancel(context, cancel_hook, NULL);
}
