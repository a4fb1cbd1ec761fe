#include "spells.h"

const likelihood *spell_likelihood(const cf_model *model, const observed_spell *spells,
                                   size_t count) {
    observations *seen = NEW(&memory, observations, 1);
    likelihood *data = NEW(&memory, likelihood, 1);
    data_source *source = NEW(&memory, data_source, 1);
    *seen = (observations){.spell_count = count,
                           .spells = spells,
                           .batch_count = 1,
                           .batches = NEW(&memory, batch, 1)};
    OK(cf_spells_source(&memory, &(load_request){model->family, .particles = model->particles},
                        seen, source));
    OK(source->select(&memory, source, &(bool){true}, data));
    return data;
}

void force_spell_method(const likelihood *data, int terms) {
    spell_sample *sample = data->sample;
    for (int together = 0; together < 2; together++) {
        sample->of[together].method.route = terms > 0 ? SPELLS_BY_PROJECTION : SPELLS_BY_CHAIN;
        sample->of[together].method.terms = terms;
    }
}

bounded spell_log_likelihood(const likelihood *data, const cf_model *model, double rate_scale) {
    const fit_setting at = {model->parameters, rate_scale};
    bounded found;
    OK(data->methods->refine(data, &at, &found.error));
    OK(data->methods->evaluate(data, &at, &found.value));
    return found;
}

long double reference_spell_log_likelihood(const cf_model *model, double rate_scale,
                                           const observed_spell *spells, size_t count) {
    SCRATCH(scratch, context);
    const dense_chain chain = marked_chain(&scratch, model);
    int classes = 0;
    const long double *law =
        reference_limit(&scratch, &chain, reference_start(&scratch, &chain, 0), &classes);
    const reference_answer answer = reference_spells(&scratch, &chain, law);
    long double sum = 0;
    for (int side = 0; side < 2; side++) {
        /* A spell that is under way is in the steady state, given its side. */
        long double *under_way = NEW(&scratch, long double, chain.size);
        long double chance = 0;
        for (int state = 0; state < chain.size; state++) {
            chance += answer.inside[side][state] ? law[state] : 0;
        }
        for (int state = 0; state < chain.size; state++) {
            under_way[state] = answer.inside[side][state] ? law[state] / chance : 0;
        }
        reference_flow *flows[] = {
            reference_flow_create(&scratch, &chain, answer.inside[side], answer.arrival[side]),
            reference_flow_create(&scratch, &chain, answer.inside[side], under_way)};
        for (const observed_spell *spell = spells; spell < spells + count; spell++) {
            if (spell->together == (side == 0)) {
                const reference_point point = reference_flow_at(
                    flows[spell->left], (long double)rate_scale * (long double)spell->duration);
                sum +=
                    logl(spell->right ? point.survival : (long double)rate_scale * point.density);
            }
        }
    }
    return sum;
}
