/* An export as a whole: the checks before it, and what becomes of an earlier one. */
#include "base/text.h"
#include "io/export/stream.h"

#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

enum {
    /* Each file, plain and compressed; and then the table of rates. */
    RATES_NAME = 2 * EXPORT_FILES,
    KNOWN_NAMES
};

static const char MANIFEST[] = "model.json";

static short_text known_name(int which) {
    short_text name = {EXPORT_RATES};
    if (which < RATES_NAME) {
        (void)snprintf(name.text, sizeof name.text, "%s%s",
                       cf_export_name((export_file)(which / 2)), which % 2 == 1 ? ".gz" : "");
    }
    return name;
}

static cf_status check_name(cf_context *context, const cf_export_request *request,
                            const char *name) {
    const path_text path = cf_folder_path(request->directory, name);
    struct stat existing;
    if (lstat(path.text, &existing) != 0 || (request->overwrite && !S_ISDIR(existing.st_mode))) {
        return CF_OK;
    }
    return FAIL(context, CF_ERROR_INPUT, "%.800s exists already; choose another folder%s",
                path.text,
                S_ISDIR(existing.st_mode) ? "" : ", or overwrite that export with --force");
}

static cf_status estimate_bytes(cf_context *context, const export_plan *plan, double *bytes) {
    if (plan->passage != NULL || plan->network != NULL) {
        *bytes = plan->passage != NULL ? cf_passage_export_bytes(plan) : cf_sbml_bytes(plan);
        return CF_OK;
    }
    SCRATCH(scratch, context);
    export_text *text = NULL;
    TRY(cf_export_text_create(&scratch, plan, &text));
    return cf_export_estimate(context, text, bytes);
}

cf_status cf_export_check(cf_context *context, const export_plan *plan) {
    const cf_export_request *request = plan->request;
    double room = 0;
    double bytes = 0;
    TRY(cf_folder_room(context, request->directory, &room));
    TRY(check_name(context, request, MANIFEST));
    for (int which = 0; which < KNOWN_NAMES; which++) {
        TRY(check_name(context, request, known_name(which).text));
    }
    TRY(estimate_bytes(context, plan, &bytes));
    if (1.1 * bytes > room && plan->network != NULL) {
        return FAIL(context, CF_ERROR_TOO_LARGE,
                    "the network needs about %s of disk, and %s is free; use a smaller -M%s, or "
                    "another disk",
                    cf_text_bytes(1.1 * bytes).text, cf_text_bytes(room).text,
                    request->gzip ? "" : ", --gzip");
    }
    if (1.1 * bytes > room) {
        return FAIL(
            context, CF_ERROR_TOO_LARGE,
            "the export of %s states needs about %s of disk, and %s is free; use a smaller N, "
            "fewer files with --only%s, or another disk",
            cf_text_count((double)plan->chain->count).text, cf_text_bytes(1.1 * bytes).text,
            cf_text_bytes(room).text, request->gzip ? "" : ", --gzip");
    }
    return CF_OK;
}

static cf_status add_text(staged_folder *folder, const char *name, const char *text) {
    staged_file *file = NULL;
    TRY(cf_folder_add(folder, name, false, &file));
    return cf_folder_append(folder, file,
                            &(file_piece){.text = (char *)text, .length = strlen(text)});
}

/* An earlier file stays only if it is of the same model and chain, and is not written again. */
static cf_status add_manifest(arena *owner, const export_text *text, staged_folder *folder,
                              bool stale[KNOWN_NAMES]) {
    const export_plan *plan = text->plan;
    const bool same = cf_manifest_matches(plan, cf_folder_path(folder->path, MANIFEST).text);
    const char *names[KNOWN_NAMES];
    size_t count = 0;
    for (int which = 0; which < KNOWN_NAMES; which++) {
        const bool wanted = which < RATES_NAME ? plan->wanted[which / 2] : export_has_rates(plan);
        const bool written =
            wanted && (which == RATES_NAME || plan->request->gzip == (which % 2 == 1));
        const bool exists =
            access(cf_folder_path(folder->path, known_name(which).text).text, F_OK) == 0;
        stale[which] = exists && !written && (wanted || !same);
        if (written || (exists && !stale[which])) {
            names[count++] = cf_arena_copy(owner, known_name(which).text);
        }
    }
    const char *json = NULL;
    const char *rates = NULL;
    TRY(owner->status);
    if (export_has_rates(plan)) {
        TRY(cf_manifest_rates(owner, plan, &rates));
        TRY(add_text(folder, EXPORT_RATES, rates));
    }
    TRY(cf_manifest_text(owner, text, names, count, &json));
    return add_text(folder, MANIFEST, json);
}

static void write_counts(const export_text *text, cf_result *result) {
    const export_plan *plan = text->plan;
    cf_result_set_text(result, "chain", export_subject(plan));
    if (plan->network != NULL) {
        cf_result_set_integer(result, "species", (uint64_t)plan->chain->model->max_size);
        cf_result_set_integer(result, "reactions", plan->network->reactions);
    } else {
        cf_result_set_integer(result, "states", plan->chain->count);
        cf_result_set_integer(result, "transitions", text->counts.moves + text->counts.absorbed);
    }
}

cf_status cf_export_write(cf_context *context, const export_plan *plan, cf_result *result) {
    SCRATCH(scratch, context);
    export_text *text = NULL;
    staged_folder *folder = NULL;
    bool stale[KNOWN_NAMES];
    TRY(cf_export_text_create(&scratch, plan, &text));
    TRY(cf_folder_open(&scratch, plan->request->directory, &folder));
    TRY(plan->passage != NULL   ? cf_passage_export_stream(text, folder)
        : plan->network != NULL ? cf_sbml_stream(text, folder)
                                : cf_export_stream(text, folder));
    TRY(add_manifest(&scratch, text, folder, stale));
    write_counts(text, result);
    cf_result_set_text(result, "directory", folder->path);
    for (size_t file = 0; file < folder->count; file++) {
        cf_result_append(result, "files",
                         cf_folder_path(folder->path, folder->files[file].name).text);
    }
    double *bytes = cf_result_add_vector(result, "bytes", folder->count);
    TRY(result->memory.status);
    TRY(cf_folder_publish(folder));
    for (size_t file = 0; file < folder->count; file++) {
        bytes[file] = (double)folder->files[file].bytes;
    }
    for (int which = 0; which < KNOWN_NAMES; which++) {
        const path_text path = cf_folder_path(folder->path, known_name(which).text);
        if (stale[which] && unlink(path.text) != 0) {
            return FAIL(context, CF_ERROR_SYSTEM,
                        "the export is written, but the outdated %.800s cannot be removed",
                        path.text);
        }
    }
    return CF_OK;
}
