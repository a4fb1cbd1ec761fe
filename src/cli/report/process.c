#include "cli/report/process.h"

#include <errno.h>
#include <signal.h>
#include <spawn.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

int cf_process_open(process *child) {
    *child = (process){0};
    for (int stream = 0; stream < STANDARD_STREAMS; stream++) {
        child->streams[stream] = tmpfile();
        if (child->streams[stream] == NULL) {
            return errno;
        }
    }
    return 0;
}

/* The child must not inherit the signals that this thread blocks. */
static int spawn(char *const arguments[], const posix_spawn_file_actions_t *actions, pid_t *id) {
    posix_spawnattr_t attributes;
    sigset_t none;
    int error = posix_spawnattr_init(&attributes);
    if (error != 0) {
        return error;
    }
    (void)sigemptyset(&none);
    (void)posix_spawnattr_setsigmask(&attributes, &none);
    (void)posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETSIGMASK);
    error = posix_spawnp(id, arguments[0], actions, &attributes, arguments, environ);
    (void)posix_spawnattr_destroy(&attributes);
    return error;
}

int cf_process_run(process *child, char *const arguments[], int *status) {
    FILE *const *streams = child->streams;
    posix_spawn_file_actions_t actions;
    pid_t id = 0;
    if (fflush(streams[0]) != 0 || ferror(streams[0]) || fseek(streams[0], 0, SEEK_SET) != 0) {
        return errno != 0 ? errno : EIO;
    }
    int error = posix_spawn_file_actions_init(&actions);
    if (error != 0) {
        return error;
    }
    for (int stream = 0; stream < STANDARD_STREAMS && error == 0; stream++) {
        error = posix_spawn_file_actions_adddup2(&actions, fileno(streams[stream]), stream);
    }
    error = error != 0 ? error : spawn(arguments, &actions, &id);
    (void)posix_spawn_file_actions_destroy(&actions);
    while (error == 0 && waitpid(id, status, 0) != id) {
        error = errno == EINTR ? 0 : errno;
    }
    rewind(streams[1]);
    rewind(streams[2]);
    return error;
}

void cf_process_complaint(const process *child, char *text, int room) {
    char line[256];
    text[0] = '\0';
    while (fgets(line, sizeof line, child->streams[2]) != NULL) {
        if (line[0] != '\n') {
            (void)snprintf(text, (size_t)room, "%.*s", (int)strcspn(line, "\n"), line);
        }
    }
}

void cf_process_close(process *child) {
    for (int stream = 0; stream < STANDARD_STREAMS; stream++) {
        if (child->streams[stream] != NULL) {
            (void)fclose(child->streams[stream]);
        }
    }
}
