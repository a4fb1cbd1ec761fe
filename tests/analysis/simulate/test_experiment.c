/* Simulated experiments, against the laws that the solvers give. The cells are independent, so the
 * spread of a figure between them gives its standard error. */
#include "analysis/simulate/experiment.h"
#include "support/fixtures.h"

SUITE(experiment);

enum {
    CELLS = 20000
};

typedef struct {
    double count, sum, squares;
} tally;

static void add(tally *all, double value) {
    *all = (tally){all->count + 1, all->sum + value, all->squares + value * value};
}

static void assert_mean(tally all, double expected) {
    const double mean = all.sum / all.count;
    const double error = sqrt((all.squares / all.count - mean * mean) / all.count);
    cr_assert(fabs(mean - expected) < 4 * error && error < 0.05 * expected,
              "%g +- %g, where %g is exact", mean, error, expected);
}

static observations simulate(const cf_model *model, cf_experiment_request design) {
    observations seen;
    cf_result *result = NULL;
    OK(cf_result_create(context, &result));
    OK(cf_experiment_simulate(&(analysis){context, model, &memory, result}, &design, &seen));
    cf_result_destroy(result);
    return seen;
}

static const cf_model *model_of_turn(int turn) {
    uint64_t seed = 5;
    return turn == 0 ? named_model("brownian", 12, 0, 0.5)
                     : random_model(&seed, (kernel_recipe){7, 0, false, 1, 0});
}

Test(experiment, frames_have_the_steady_state_and_its_correlation) {
    for (int turn = 0; turn < 2; turn++) {
        const cf_model *model = model_of_turn(turn);
        const double interval =
            0.2 * number(run_times(model, (cf_times_request){0}), "separation.mean");
        const double lags[] = {0, interval, 2 * interval};
        const cf_correlation_request request = {sizeof request, .at = lags, .at_count = 3};
        cf_result *exact = NULL;
        OK(cf_correlation(context, model, &request, &exact));
        const double mean = number(keep_result(exact), "mean");
        const observations seen = simulate(
            model, (cf_experiment_request){
                       .cells = CELLS / (1 + 3 * turn), .frames = 3, .interval = interval});
        for (size_t frame = 0; frame < 3; frame++) {
            tally clusters = {0};
            tally products = {0};
            for (const movie *film = seen.movies; film < seen.movies + seen.movie_count; film++) {
                add(&clusters, film->frames[frame].clusters);
                add(&products,
                    (film->frames[0].clusters - mean) * (film->frames[frame].clusters - mean));
            }
            assert_mean(clusters, mean);
            assert_mean(products, number(exact, "variance") * values(exact, "correlation")[frame]);
        }
    }
}

Test(experiment, each_size_is_seen_with_its_own_chance) {
    const cf_model *model = model_of_turn(0);
    const double *counts = values(run_stationary(model, (cf_stationary_request){0}), "sizes.mean");
    const observations seen = simulate(
        model,
        (cf_experiment_request){
            .cells = CELLS, .frames = 1, .detect = "1-0.8^i", .min_visible = 2, .sizes = true});
    TRUE(seen.sizes.entries[0].value == 2 && seen.masses.entries[0].value == 0);
    for (int size = 2; size <= 6; size++) {
        tally clusters = {0};
        for (const movie *film = seen.movies; film < seen.movies + seen.movie_count; film++) {
            int alike = 0;
            for (int cluster = 0; cluster < film->frames->clusters; cluster++) {
                alike += film->frames->sizes[cluster] == size;
            }
            add(&clusters, alike);
        }
        assert_mean(clusters, counts[size - 1] * (1 - pow(0.8, size)));
        TRUE(seen.sizes.entries[size - 2].times == clusters.sum);
    }
}

/* A spell together begins at the rate P2 / T. If S is its survival, one that begins in the first
 * half of the movie outlasts the second half's length with the chance S of that. */
Test(experiment, spells_fill_the_movie_and_have_the_exact_survival) {
    for (int turn = 0; turn < 2; turn++) {
        const cf_model *model = model_of_turn(turn);
        const double mean = number(run_times(model, (cf_times_request){0}), "separation.mean");
        const cf_result *exact = run_times(model, (cf_times_request){.at = &mean, .at_count = 1});
        const observations seen = simulate(
            model, (cf_experiment_request){
                       .cells = CELLS / (1 + turn), .frames = 3, .interval = mean, .spells = true});
        tally together = {0};
        tally long_spells = {0};
        for (const observed_spell *spell = seen.spells; spell < seen.spells + seen.spell_count;) {
            double time = 0;
            double outlasting = 0;
            add(&together, spell->together);
            do {
                TRUE(spell->left == (time == 0) &&
                     (spell->left || spell->together != spell[-1].together));
                outlasting +=
                    spell->together && !spell->left && time < mean && spell->duration > mean;
                time += spell->duration;
            } while (!spell++->right);
            CLOSE(time, 2 * mean, 1e-12);
            add(&long_spells, outlasting);
        }
        TRUE(together.count == (double)seen.movie_count);
        assert_mean(together, number(exact, "p2"));
        assert_mean(long_spells, number(exact, "p2") * values(exact, "separation.survival")[0]);
    }
}
