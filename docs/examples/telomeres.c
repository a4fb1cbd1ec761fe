#include <coagfrag.h>
#include <stdio.h>

int main(void) {
    const cf_model_spec spec = {.size = sizeof spec, .particles = 32, .a = 0.3};
    cf_context *context = NULL;
    cf_model *model = NULL;
    cf_result *times = NULL;

    cf_status status = cf_context_create(&context);
    if (status == CF_OK) {
        status = cf_model_create(context, &spec, &model);
    }
    if (status == CF_OK) {
        status = cf_times(context, model, NULL, &times);
    }
    if (status == CF_OK) {
        printf("MTS %.6f\n", cf_result_number(times, "separation.mean"));
    } else {
        fprintf(stderr, "%s\n", cf_context_message(context));
    }

    cf_result_destroy(times);
    cf_model_destroy(model);
    cf_context_destroy(context);
    return status != CF_OK;
}
