/* The network of reactions, as SBML Level 3 Version 1.
 *
 * The species m_i is the number of clusters of size i, and each kinetic law is the rate of an
 * event:
 *
 *     merge   C(i,j) m_i m_j,   or C(i,i) m_i (m_i - 1) / 2 for equal sizes
 *     split   2 F(i,j) m_(i+j), or F(i,i) m_(2i)
 *
 * The numbers 1 and 2 there carry no units, since readers that turn a law into a formula would keep
 * the unit's name in it. */
#include "base/text.h"
#include "io/export/sink.h"
#include "io/export/stream.h"

#include <stdio.h>

enum {
    MOST_SPECIES = 10000,
    MOST_REACTIONS = 1000000,
    /* No less than each takes in the file. */
    SPECIES_BYTES = 200,
    REACTION_BYTES = 800,
    LONGEST_ELEMENT = 2048
};

typedef struct {
    bool merges;
    int i, j; /* i <= j */
    double constant;
} reaction;

/* Steps to the next reaction whose rate is not 0, by the sum of the sizes. Start from zeros. */
static bool next_reaction(const cf_model *model, reaction *at) {
    do {
        at->merges = !at->merges;
        if (at->merges && at->j - at->i >= 2) {
            *at = (reaction){true, at->i + 1, at->j - 1};
        } else if (at->merges) {
            *at = (reaction){true, 1, at->j > 0 ? at->i + at->j : 1};
        }
        const rate_pair rates = model_rates(model, at->i, at->j);
        at->constant = at->merges ? rates.coag : (at->i < at->j ? 2 : 1) * rates.frag;
    } while (at->constant == 0 && at->i + at->j <= model->max_size);
    return at->constant > 0;
}

cf_status cf_sbml_count(cf_context *context, const cf_model *model, uint64_t *reactions) {
    *reactions = 0;
    for (reaction at = {0}; model->max_size <= MOST_SPECIES && *reactions <= MOST_REACTIONS &&
                            next_reaction(model, &at);) {
        ++*reactions;
    }
    if (model->max_size > MOST_SPECIES || *reactions > MOST_REACTIONS) {
        return FAIL(context, CF_ERROR_TOO_LARGE,
                    "an SBML network is limited to %s sizes and %s reactions, and sizes up to %d "
                    "give more; cap the sizes with -M",
                    cf_text_integer(MOST_SPECIES).text, cf_text_integer(MOST_REACTIONS).text,
                    model->max_size);
    }
    return CF_OK;
}

double cf_sbml_bytes(const export_plan *plan) {
    const double packing = plan->request->gzip ? 0.1 : 1;
    return packing * ((double)SPECIES_BYTES * plan->chain->model->max_size +
                      (double)REACTION_BYTES * (double)plan->network->reactions);
}

/* As the content of an element. XML has no way to write most control characters. */
static void write_escaped(text_sink *sink, const char *text) {
    for (; *text != '\0'; text++) {
        if (*text == '<' || *text == '>' || *text == '&') {
            cf_sink_print(sink, "&#%d;", *text);
        } else {
            cf_sink_print(sink, "%c", *text >= ' ' && *text <= '~' ? *text : ' ');
        }
    }
}

static void write_unit(text_sink *sink, const char *kind) {
    cf_sink_print(sink, "        <unit kind='%s' exponent='-1' scale='0' multiplier='1'/>\n", kind);
}

static void write_head(text_sink *sink, const export_text *text) {
    cf_sink_print(
        sink,
        "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n"
        "<sbml xmlns=\"http://www.sbml.org/sbml/level3/version1/core\" level=\"3\" version=\"1\">\n"
        "<model id='coagulation_fragmentation' substanceUnits='item' extentUnits='item' "
        "timeUnits='second' volumeUnits='litre'>\n"
        "  <notes><body xmlns='http://www.w3.org/1999/xhtml'>\n"
        "    <p>A coagulation-fragmentation process with %d particles. The kinetic laws are "
        "stochastic rates, and need no correction. A second is the model's unit of time.</p>\n"
        "    <p>Made by coagfrag %s with: ",
        text->plan->chain->model->particles, cf_version());
    write_escaped(sink, text->command);
    cf_sink_print(sink, "</p>\n  </body></notes>\n  <listOfUnitDefinitions>\n");
    for (int order = 1; order <= 2; order++) {
        cf_sink_print(sink, "    <unitDefinition id='%sper_second'>\n      <listOfUnits>\n",
                      order == 2 ? "per_item_" : "");
        write_unit(sink, "second");
        if (order == 2) {
            write_unit(sink, "item");
        }
        cf_sink_print(sink, "      </listOfUnits>\n    </unitDefinition>\n");
    }
    cf_sink_print(sink,
                  "  </listOfUnitDefinitions>\n  <listOfCompartments>\n"
                  "    <compartment id='cell' spatialDimensions='3' size='1' constant='true'/>\n"
                  "  </listOfCompartments>\n");
}

static void write_species(text_sink *sink, const export_plan *plan) {
    cf_sink_print(sink, "  <listOfSpecies>\n");
    for (int size = 1; size <= plan->chain->model->max_size; size++) {
        cf_sink_print(sink,
                      "    <species id='m%d' compartment='cell' initialAmount='%d' "
                      "hasOnlySubstanceUnits='true' boundaryCondition='false' constant='false'/>\n",
                      size, cf_partition_count(&plan->network->start, size));
    }
    cf_sink_print(sink, "  </listOfSpecies>\n");
}

static short_text name_of(const reaction *at) {
    short_text name;
    (void)snprintf(name.text, sizeof name.text, "%s_%d_%d", at->merges ? "merge" : "split", at->i,
                   at->j);
    return name;
}

static void write_constant(text_sink *sink, const reaction *at) {
    cf_sink_print(sink,
                  "    <parameter id='k_%s' value='%.17g' units='%sper_second' constant='true'/>\n",
                  name_of(at).text, at->constant, at->merges ? "per_item_" : "");
}

static void write_reference(text_sink *sink, int size, int count) {
    cf_sink_print(sink,
                  "        <speciesReference species='m%d' stoichiometry='%d' constant='true'/>\n",
                  size, count);
}

static void write_side(text_sink *sink, const char *side, const reaction *at, bool whole) {
    cf_sink_print(sink, "      <listOf%s>\n", side);
    write_reference(sink, whole ? at->i + at->j : at->i, !whole && at->i == at->j ? 2 : 1);
    if (!whole && at->i < at->j) {
        write_reference(sink, at->j, 1);
    }
    cf_sink_print(sink, "      </listOf%s>\n", side);
}

static void write_reaction(text_sink *sink, const reaction *at) {
    const short_text name = name_of(at);
    cf_sink_print(sink, "    <reaction id='%s' reversible='false' fast='false'>\n", name.text);
    write_side(sink, "Reactants", at, !at->merges);
    write_side(sink, "Products", at, at->merges);
    cf_sink_print(sink,
                  "      <kineticLaw><math xmlns='http://www.w3.org/1998/Math/MathML'>\n"
                  "        <apply><times/><ci>k_%s</ci>",
                  name.text);
    if (!at->merges) {
        cf_sink_print(sink, "<ci>m%d</ci>", at->i + at->j);
    } else if (at->i < at->j) {
        cf_sink_print(sink, "<ci>m%d</ci><ci>m%d</ci>", at->i, at->j);
    } else {
        cf_sink_print(sink,
                      "<ci>m%d</ci><apply><divide/><apply><minus/><ci>m%d</ci><cn>1</cn></apply>"
                      "<cn>2</cn></apply>",
                      at->i, at->i);
    }
    cf_sink_print(sink, "</apply>\n      </math></kineticLaw>\n    </reaction>\n");
}

/* A list with an element for each reaction. SBML allows no empty list. */
static cf_status write_list(text_sink *sink, const export_plan *plan, const char *list,
                            void (*write)(text_sink *, const reaction *)) {
    const uint64_t count = plan->network->reactions;
    if (count == 0) {
        return CF_OK;
    }
    cf_sink_print(sink, "  <listOf%s>\n", list);
    uint64_t done = 0;
    for (reaction at = {0}; next_reaction(plan->chain->model, &at); done++) {
        write(sink, &at);
        TRY(sink->status);
        TRY(done % 1024 == 0 ? cf_context_progress(sink->folder->context, "writing",
                                                   (double)done / (double)count)
                             : CF_OK);
    }
    cf_sink_print(sink, "  </listOf%s>\n", list);
    return CF_OK;
}

cf_status cf_sbml_stream(const export_text *text, staged_folder *folder) {
    SCRATCH(scratch, folder->context);
    text_sink sink;
    TRY(cf_sink_open(&scratch, folder, cf_export_name(FILE_NETWORK), text->plan->request->gzip,
                     LONGEST_ELEMENT, &sink));
    write_head(&sink, text);
    write_species(&sink, text->plan);
    TRY(write_list(&sink, text->plan, "Parameters", write_constant));
    TRY(write_list(&sink, text->plan, "Reactions", write_reaction));
    cf_sink_print(&sink, "</model>\n</sbml>\n");
    return cf_sink_flush(&sink);
}
