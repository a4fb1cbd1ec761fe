#include "cli/output.h"

#include "cli/terminal.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

static bool refuse(const output *stream, complaint *problem) {
    return complain(problem, "cannot write %.900s: %s", stream->path, strerror(errno));
}

bool output_open(output *stream, const char *path, complaint *problem) {
    *stream = (output){.file = stdout, .path = "standard output"};
    if (path == NULL || strcmp(path, "-") == 0) {
        return true;
    }
    struct stat existing;
    const bool exists = stat(path, &existing) == 0;
    const bool direct = exists && (!S_ISREG(existing.st_mode) || strncmp(path, "/dev/", 5) == 0);
    stream->file = NULL;
    /* Through a link, it is the target that gets replaced. */
    if ((direct || !exists || realpath(path, stream->path) == NULL) &&
        snprintf(stream->path, sizeof stream->path, "%s", path) >= (int)sizeof stream->path) {
        errno = ENAMETOOLONG;
        return refuse(stream, problem);
    }
    if (direct) {
        stream->file = fopen(path, "we");
        return stream->file != NULL || refuse(stream, problem);
    }
    if (exists && access(path, W_OK) != 0) {
        return refuse(stream, problem);
    }
    (void)snprintf(stream->temporary, sizeof stream->temporary, "%s.%ld.partial", stream->path,
                   (long)getpid());
    stream->file = fopen(stream->temporary, "wxe");
    if (stream->file == NULL) {
        stream->temporary[0] = '\0';
        return refuse(stream, problem);
    }
    terminal_remember_file(stream->temporary);
    return !exists || fchmod(fileno(stream->file), existing.st_mode & 0777) == 0 ||
           refuse(stream, problem);
}

bool output_publish(output *stream, complaint *problem) {
    if (fflush(stream->file) != 0 || ferror(stream->file)) {
        return refuse(stream, problem);
    }
    if (stream->temporary[0] != '\0') {
        if (fsync(fileno(stream->file)) != 0 || rename(stream->temporary, stream->path) != 0) {
            return refuse(stream, problem);
        }
        terminal_forget_file(stream->temporary);
        stream->temporary[0] = '\0';
    }
    return true;
}

void output_close(output *stream) {
    if (stream->file != NULL && stream->file != stdout) {
        (void)fclose(stream->file);
    }
    if (stream->temporary[0] != '\0') {
        (void)unlink(stream->temporary);
        terminal_forget_file(stream->temporary);
    }
    stream->file = NULL;
    stream->temporary[0] = '\0';
}
