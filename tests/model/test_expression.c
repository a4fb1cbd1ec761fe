/* An expression means what it says, or is refused. */
#include "model/expression.h"
#include "support/failing_new.h"
#include "support/fixtures.h"

#include <stdio.h>
#include <string.h>

SUITE(expression);

static const parameter_list STRENGTH_ALONE = {1, {{"a", 0}}};

static cf_status compile(const char *text) {
    expression *formula = NULL;
    return cf_expression_compile(&memory, (expression_source){"--coag", text, true}, 0,
                                 &STRENGTH_ALONE, &formula);
}

static double value_of(const char *text, double i, double j) {
    SCRATCH(scratch, context);
    expression *formula = NULL;
    OK(cf_expression_compile(&scratch, (expression_source){"--coag", text, true}, 0,
                             &STRENGTH_ALONE, &formula));
    return cf_expression_value(formula, (int)i, (int)j);
}

#define AS_IN_C(formula) CLOSE(value_of(#formula, i, j), formula, 0)

Test(expression, arithmetic_is_done_as_written) {
    for (int size = 1; size <= 30; size++) {
        const double i = size;
        const double j = 31 - size;
        AS_IN_C(floor((i + 1) / 3));
        AS_IN_C((5 - i) / 3);
        AS_IN_C(i * 0.1 * 3 + i * 0.7 - 0.3);
        AS_IN_C(i + 1e17 - 1e17);
        AS_IN_C(i / -j * 49 / 49);
        AS_IN_C(asinh(1e-20 * i) + atanh(1e-20 * j));
        AS_IN_C(acosh(1e200 * i));
        CLOSE(value_of("0.5 && 0.25", i, j), 1, 0);
        CLOSE(value_of("rint(0.49999999999999994)+rint(i+0.5)", i, j), i + 1, 0);
        CLOSE(value_of("log2(2^i)", i, j), i, 0);
        CLOSE(value_of("-i^2 + 2^3^2 + 2^-1*j", i, j), -i * i + 512 + j / 2, 0);
    }
}

Test(expression, a_number_past_the_range_of_doubles_is_rounded) {
    CLOSE(value_of("i+1e-400", 3, 4), 3, 0);
    CLOSE(value_of("1e-310*j", 3, 4), 4e-310, 1e-12);
    TRUE(isinf(value_of("1e400", 3, 4)));
}

Test(expression, nothing_turns_a_nan_into_a_number) {
    static const char *const undefined[] = {"sqrt(-i)",   "log(i-j)",  "(0/0)",     "(1/0-1/0)",
                                            "mod(i,0)",   "gamma(-i)", "(-i)^0.5",  "asin(j)",
                                            "acosh(i-j)", "(0*1e400)", "log10(-i)", "atanh(j)"};
    static const char *const around[][2] = {{"max(1,", ")"}, {"max(", ",1)"}, {"min(1,", ",2)"},
                                            {"sign(", ")"},  {"", "<1"},      {"", ">=1"},
                                            {"", "==1"},     {"1!=", ""},     {"", " ? 1 : 2"},
                                            {"1 && ", ""},   {"0 || ", ""},   {"", " || 1"},
                                            {"1^", ""},      {"pow(", ",0)"}, {"i<j ? ", "<1 : 2"}};
    for (size_t inner = 0; inner < COUNT_OF(undefined); inner++) {
        for (size_t outer = 0; outer < COUNT_OF(around); outer++) {
            char text[64];
            (void)snprintf(text, sizeof text, "%s%s%s", around[outer][0], undefined[inner],
                           around[outer][1]);
            cr_assert(isnan(value_of(text, 1, 2)), "%s", text);
        }
    }
    REFUSED(try_model((cf_model_spec){.particles = 5, .a = 1, .frag = "max(1,sqrt(i-2))"}),
            CF_ERROR_INPUT, "not a number");
}

Test(expression, what_is_not_needed_may_be_a_nan) {
    for (int size = 1; size <= 12; size++) {
        const double i = size;
        const double j = 7 - size % 5;
        AS_IN_C(i > 3 ? sqrt(i - 3) : i < 3 ? sqrt(3 - i) : 5);
        AS_IN_C(i > 2 && log(i - 2) > 1);
        AS_IN_C(i < 3 || log(i - 2) > 1 ? i : -j);
        AS_IN_C(2 * (i < 2 || (i > 4 && sqrt(i - 4) > 1 && j != 5) || j == 6) -
                pow(2, i > 5 && j < 5));
        CLOSE(value_of("i<3 || i>4 && j>4 || -i+8 && j==3", i, j),
              i < 3 || (i > 4 && j > 4) || (i != 8 && j == 3), 0);
        CLOSE(value_of("min(1/(i-i),j)", i, j), j, 0);
    }
    char *longest = NEW(&memory, char, 4001);
    for (int place = 0; place < 4000; place++) {
        longest[place] = place % 3 == 0 ? 'i' : '&';
    }
    CLOSE(value_of(longest, 3, 4), 1, 0);
}

Test(expression, a_chain_of_comparisons_is_refused) {
    static const char *const cases[][2] = {
        {"2<i+j<5", "character 6: comparisons cannot be chained; write 2<i+j && i+j<5\n"},
        {"1 + ( 9 >= i > j )", "write 9 >= i && i > j\n"},
        {"i==j==1", "write i==j && j==1\n"},
        {"i<j!=1", "write i<j && j!=1\n"},
        {"1<=i<=j<=N", "write 1<=i && i<=j && j<=N\n"},
        {"2<min(i,j)<5", "write 2<min(i,j) && min(i,j)<5\n"},
        {"2<(i<j ? i : j)<5", "write 2<(i<j ? i : j) && (i<j ? i : j)<5\n"},
        {"max(0,((1<i<3)),2)", "write 1<i && i<3\n"},
        {"i<2 || 1<j<3 && i>4", "write 1<j && j<3\n"},
        {"i<2 ? 1<j<3 : 0", "write 1<j && j<3\n"},
        {"i<2 ? 0 : 1<j<3", "write 1<j && j<3\n"},
    };
    for (size_t which = 0; which < COUNT_OF(cases); which++) {
        REFUSED(compile(cases[which][0]), CF_ERROR_INPUT, cases[which][1]);
    }
    char *long_chain = memset(NEW(&memory, char, 1000), ' ', 999);
    long_chain[0] = long_chain[500] = long_chain[998] = 'i';
    long_chain[1] = long_chain[997] = '<';
    REFUSED(compile(long_chain), CF_ERROR_INPUT, "write x<y && y<z\n");
}

Test(expression, separate_comparisons_are_legal) {
    static const char *const true_at_1_and_2[] = {
        "(i<j)==1",      "1==(i<j)",     "(i<j)==(j<5)", "i<j && j<5",     "i>j || j!=5",
        "i<2 ? j<3 : 0", "min(i<j,j<5)", "(i<2)*(j>=2)", "i>2 ? j>3 : j<3"};
    for (size_t which = 0; which < COUNT_OF(true_at_1_and_2); which++) {
        CLOSE(value_of(true_at_1_and_2[which], 1, 2), 1, 0);
    }
}

/* muparser hides a few failures, where it only tries whether a name is a number. */
Test(expression, a_failed_allocation_in_muparser_is_a_status) {
    const cf_model_spec spec = {sizeof spec, 4, .a = 1, .frag = "i<9 ? 0.25*a*max(i,j) : 0"};
    int refusals = 0;
    for (long allowed = 0, left = -1; left < 0; allowed++) {
        cf_model *model = NULL;
        (void)fail_new_after(allowed);
        const cf_status status = cf_model_create(context, &spec, &model);
        left = fail_new_after(-1);
        if (status == CF_OK) {
            CLOSE(model_rates(model, 1, 3).frag, 0.75, 0);
        } else {
            REFUSED(status, CF_ERROR_MEMORY, "memory");
            refusals++;
        }
        cf_model_destroy(model);
    }
    TRUE(refusals > 0);
}
