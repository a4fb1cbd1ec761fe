#include "base/memory.h"
#include "support/fixtures.h"

#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

SUITE(memory);

static void write_file(const char *path, const char *text) {
    FILE *file = fopen(path, "w");
    TRUE(file != NULL && fputs(text, file) >= 0 && fclose(file) == 0);
}

Test(memory, the_tightest_control_group_counts) {
    static const char *const files[][2] = {
        {"outer/memory.max", "1000\n"},
        {"outer/memory.current", "700\n"},
        {"outer/memory.stat", "anon 1\nfile 400\nshmem 50\ninactive_file 200\nactive_file 150\n"},
        {"outer/inner/memory.max", "max\n"},
        {"outer/inner/memory.current", "10\n"},
        {"outer/inner/memory.limit_in_bytes", "90\n"},
        {"outer/inner/memory.usage_in_bytes", "30\n"},
        {"outer/inner/memory.stat", "total_inactive_file 5\ntotal_active_file 7\n"},
    };
    const char *root = scratch_folder();
    TRUE(chdir(root) == 0 && mkdir("outer", 0700) == 0 && mkdir("outer/inner", 0700) == 0);
    for (size_t file = 0; file < COUNT_OF(files); file++) {
        write_file(files[file][0], files[file][1]);
    }
    CLOSE(cf_memory_in_group(root, "/outer/inner", true), 650, 0);
    CLOSE(cf_memory_in_group(root, "/outer/inner", false), 72, 0);
    CLOSE(cf_memory_in_group(root, "/elsewhere", true), HUGE_VAL, 0);
}
