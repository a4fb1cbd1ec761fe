/* Runs a fuzz target once on each file of its corpus. */
#include "fuzz.h"

#include <ftw.h>
#include <stdio.h>

static int replayed;

static int replay(const char *path, const struct stat *status, int kind) {
    static uint8_t bytes[1 << 16];
    (void)status;
    if (kind == FTW_F) {
        FILE *file = fopen(path, "rb");
        insist(file != NULL);
        (void)LLVMFuzzerTestOneInput(bytes, fread(bytes, 1, sizeof bytes, file));
        replayed += fclose(file) == 0;
    }
    return 0;
}

int main(int count, char **arguments) {
    insist(count == 2 && ftw(arguments[1], replay, 4) == 0 && replayed > 0);
    printf("replayed %d inputs\n", replayed);
    return 0;
}
