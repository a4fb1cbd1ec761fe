#include "chain/count.h"
#include "chain/region.h"
#include "support/fixtures.h"

SUITE(region);

static size_t region_size(const cf_model *model, const char *until) {
    condition target;
    OK(cf_condition_parse(context, model, until, &target));
    region states = {model, cf_condition_before(model, &target, NULL), &target};
    cf_region_count(&states, 1000000);
    return states.size;
}

Test(region, only_the_states_before_the_target_are_used) {
    const cf_model *model = named_model("constant", 20, 7, 1);
    condition target;
    double all = 0;
    OK(cf_count_states(context, model, CF_CHAIN_CONFIGURATION, &all));
    TRUE(region_size(named_model("constant", 100, 0, 1), "largest>=6") == 46262);
    TRUE((double)(region_size(model, "clusters<=6") + region_size(model, "clusters>6")) == all);
    TRUE((double)(region_size(model, "largest<4") + region_size(model, "largest>=4")) == all);
    REFUSED(cf_condition_parse(context, model, "largest>=8", &target), CF_ERROR_INPUT,
            "from 1 to 7");
    REFUSED(cf_condition_parse(context, model, "clusters", &target), CF_ERROR_INPUT, "in quotes");
    REFUSED(cf_condition_parse(context, model, "size>3", &target), CF_ERROR_INPUT, "largest>=6");
}

Test(region, every_merge_changes_the_key) {
    int unchanged = 0;
    for (int i = 1; i <= 1100; i++) {
        for (int j = 1; j <= i; j++) {
            unchanged += size_key(i) + size_key(j) == size_key(i + j);
        }
    }
    cr_assert_eq(unchanged, 0);
}
