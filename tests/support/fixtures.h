/* Contexts, models and assertions for the tests. Each test runs in a process of its own. */
#ifndef TESTS_FIXTURES_H
#define TESTS_FIXTURES_H

#include "base/arena.h"
#include "model/model.h"

#include <criterion/criterion.h>

extern cf_context *context;
extern arena memory; /* closed when the test ends */

void open_fixture(void);
void close_fixture(void);

#define SUITE(name) TestSuite(name, .init = open_fixture, .fini = close_fixture)

#define COUNT_OF(array) (sizeof(array) / sizeof *(array))

void assert_status(cf_status status, cf_status expected, const char *message_part, const char *file,
                   int line);
void assert_close(double value, double expected, double tolerance, const char *what,
                  const char *file, int line);

#define OK(call) assert_status((call), CF_OK, "", __FILE__, __LINE__)
#define REFUSED(call, status, part) assert_status((call), (status), (part), __FILE__, __LINE__)
/* To a relative tolerance. */
#define CLOSE(value, expected, tolerance)                                                          \
    assert_close((double)(value), (double)(expected), (tolerance), #value, __FILE__, __LINE__)
#define TRUE(condition) assert_close((condition) ? 1 : 0, 1, 0, #condition, __FILE__, __LINE__)

extern const char *const KERNEL_NAMES[6];

const cf_model *make_model(cf_model_spec spec);
const cf_model *named_model(const char *kernel, int particles, int max_size, double a);

/* The status of making this model, which is not kept. */
cf_status try_model(cf_model_spec spec);

/* An empty folder, removed when the test ends. */
const char *scratch_folder(void);

/* Seeded, and uniform on [0, 1). */
double random_uniform(uint64_t *seed);
int random_between(uint64_t *seed, int least, int most);

typedef struct {
    int particles, max_size;
    bool reversible;
    double orders; /* the rates spread over this many powers of ten */
    double zeros;  /* the share of rates that are 0; a reversible kernel stays irreducible */
} kernel_recipe;

const cf_model *random_model(uint64_t *seed, kernel_recipe recipe);

/* These results, too, last until the test ends. */
const cf_result *keep_result(cf_result *result);
const cf_result *run_times(const cf_model *model, cf_times_request request);
const cf_result *run_stationary(const cf_model *model, cf_stationary_request request);
const cf_result *run_passage(const cf_model *model, cf_passage_request request);
const cf_result *run_evolve(const cf_model *model, const char *from, const double *at,
                            size_t count);
const cf_result *run_simulate(const cf_model *model, cf_simulate_request request);

double number(const cf_result *result, const char *name);
const double *values(const cf_result *result, const char *name);
bool has_note(const cf_result *result, const char *words);

/* Asserts that the field lies within its stated error of the truth, and returns that error. */
double assert_within_error(const cf_result *result, const char *name, long double truth);

#endif
