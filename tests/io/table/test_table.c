/* Tables as people save them. */
#include "io/table/encoding.h"
#include "io/table/table.h"
#include "support/fixtures.h"

#include <string.h>

SUITE(table);

static const table_schema PAIRS = {{2, {"i", "rate"}}, HEADER_NAMED, "the columns i and rate"};
static const table_schema COUNTS = {{1, {"clusters"}}, HEADER_OPTIONAL, "a column clusters"};

typedef struct {
    text_table text;
    number_column columns[2];
} number_table;

static cf_status parse_bytes(const table_schema *schema, const char *bytes, size_t length,
                             number_table *table) {
    table_source source = {"t"};
    TRY(cf_text_decode(&memory, source.name, bytes, length, &source.text));
    TRY(cf_table_parse(&memory, &source, schema, &table->text));
    for (int column = 0; column < schema->form.count; column++) {
        table->columns[column] =
            (number_column){table->text.places[column], schema->form.names[column]};
    }
    return cf_table_numbers(&memory, &table->text, table->columns, (size_t)schema->form.count);
}

static cf_status parse(const table_schema *schema, const char *text, number_table *table) {
    return parse_bytes(schema, text, strlen(text), table);
}

static void assert_pairs(const number_table *table) {
    const number_column *columns = table->columns;
    TRUE(table->text.height == 2);
    TRUE(columns[0].values[0] == 1 && columns[1].values[0] == 0.5 && columns[0].values[1] == 2 &&
         columns[1].values[1] == 1250);
}

Test(table, every_form_reads_as_the_clean_one) {
    static const char *const forms[] = {
        "i,rate\n1,0.5\n2,1250\n",
        "\xEF\xBB\xBFi,rate\r\n1,0.5\r\n2,1250",
        "i,rate\r1,.5\r2,1.25e3\r\x1A",
        "sep=;\r\r\nRATE;I\r\r\n0,5;1\r\r\n1.250;2\r\r\n;\r\r\n",
        "i\trate (1/s)\tnote\n1\t0,5\tcaf\xE9 \x81\n\n2\t1\240250\t\n",
        "i\t\trate\n1\t0.5\n2\t\t\t1.25D+03\n",
        "  i   rate\n  1   0.5  # slow\n  2  +1250\n",
        "My rate for each i\n# columns: i rate\n\ni rate\n1 0.5\n2 1250\n",
        "# i rate\n1.000000e+00 5.000000e-01\n2.000000e+00 1.250000e+03\n",
        "\"\",\"i\",\"rate\"\n\"a\",\"1\",\"0,5\"\n\"b,\nc\",\"2\",\"1250,0\"\n",
        "\"i\" \"rate\"\n\"7\" 1 0.5\n\"8\" 2 1250\n",
        "i, rate,\n1, 0.5,\ni, rate,\n2, \"1,250\",\n",
        "| i | rate |\n|---|---|\n| 1 | 0.5 |\n| 2 | 1'250 |\n",
        "i,rate\n1,0.5\n2,1250\nTotal,1250.5\nSD,883\n",
        "i\trate\tnote\n1\t1\t0.5\tslow\n2\t2\t1250\tfast\n",
        "i rate\nx 1 0.5\ny 2 1250\n",
        "file,i,rate\n//host/a,1,0.5\n//host/b,2,1250\n",
        "i,day,rate\n1,\",0.5\n2,\",1250\n",
        "who,day,i,rate\nme,1,1,0.5\n\",\",2,1250\n",
        "i,rate,note\n1,0.5,\"two\nlines\"\n2,1250,\n",
        "#,i,rate\n1,'1,0.5\n#9,9\n2,2,\"1,250.00\",fast\n",
    };
    for (size_t form = 0; form < COUNT_OF(forms); form++) {
        number_table table;
        OK(parse(&PAIRS, forms[form], &table));
        assert_pairs(&table);
    }
}

Test(table, wide_encodings_with_and_without_a_mark) {
    static const char text[] = "i\trate\r\n1\t0.5\r\n2\t1250\r\n";
    for (int variant = 0; variant < 6; variant++) {
        const size_t width = variant < 4 ? 2 : 4;
        const size_t low = variant % 2 == 0 ? 0 : width - 1;
        const size_t skipped = variant < 2 ? width : 0;
        char bytes[4 * sizeof text] = {0};
        bytes[low] = '\xFF';
        bytes[low == 0 ? 1 : low - 1] = '\xFE';
        for (size_t place = 0; place < strlen(text); place++) {
            bytes[(place + 1) * width + low] = text[place];
        }
        number_table table;
        OK(parse_bytes(&PAIRS, bytes + skipped, width * sizeof text - skipped, &table));
        assert_pairs(&table);
        REFUSED(parse_bytes(&PAIRS, bytes, width * sizeof text - 1, &table), CF_ERROR_INPUT,
                "cut short");
    }
}

Test(table, a_bare_column_may_have_a_title) {
    static const char *const forms[] = {"3\n4\n",
                                        "Number of clusters per cell\n\n3\n4",
                                        "clusters per cell\n3,0\n4,\n",
                                        "# clusters\n3\n4\n",
                                        "200 cells, counted\nfoci\n\"3\"\n4\n",
                                        "cell;Clusters\nx;3\ny;4\n"};
    for (size_t form = 0; form < COUNT_OF(forms); form++) {
        number_table table;
        OK(parse(&COUNTS, forms[form], &table));
        TRUE(table.text.height == 2 && table.columns[0].values[0] == 3 &&
             table.columns[0].values[1] == 4);
    }
}

Test(table, doubt_names_its_line_and_cause) {
    static const char *const pairs[][2] = {
        {"", "is empty"},
        {"i,speed\n1,2\n", "line 1: the header is missing"},
        {"i,rate\n", "no rows"},
        {"i,rate,RATE\n1,2,3\n", "line 1: two columns are named rate"},
        {"i,rate\n1,abc\n2,3\n", "line 2: rate is 'abc'"},
        {"i,rate\n1,2\n\n2,\n", "line 4: the value of rate is missing"},
        {"i,rate\n1,0,5\n", "line 2: 3 cells, where 2"},
        {"i x rate\n1 2 3\n1 2\n", "line 3: 2 cells, where 3"},
        {"i;rate\n1;1,250\n", "line 2: '1,250' is ambiguous"},
        {"i;rate\n1;1.250\n", "line 2: '1.250' is ambiguous"},
        {"i,rate\n1,1e999\n", "range"},
        {"i,rate\n1,1e-999\n", "range"},
        {"i,rate\n1,2\n2,\"3\n4,5\n", "line 3: a quote is never closed"},
        {"1,2\ni,rate\n3,4\n", "line 1: this looks like a row"},
        {"n,i,rate\n1,1,1\n#2,2,2\n", "line 3: ambiguous"},
        {"n,i,rate\n1,1,1\n%2,2,2\n", "line 3: ambiguous"},
        {"i,rate,note\n1,2,\"dim\n3,4,\"bright\n", "line 2: a quote is never closed in this line"},
        {"i\trate\n5\t1\t2\n3\t2\t4\n", "line 2: ambiguous: rows have 3 cells"},
        {"\xD0\xCF\x11\xE0", "save the sheet as CSV"},
    };
    static const char *const counts[][2] = {
        {"3x\n4\n", "line 1"},      {"NA\n4\n", "line 1"},  {"3\n#N/A\n", "line 2"},
        {"3\t5\n4\t6\n", "line 1"}, {"3\n4 5\n", "line 2"},
    };
    number_table table;
    for (size_t which = 0; which < COUNT_OF(pairs); which++) {
        REFUSED(parse(&PAIRS, pairs[which][0], &table), CF_ERROR_INPUT, pairs[which][1]);
    }
    for (size_t which = 0; which < COUNT_OF(counts); which++) {
        REFUSED(parse(&COUNTS, counts[which][0], &table), CF_ERROR_INPUT, counts[which][1]);
    }
}
