/* Tables whose rows are spells. */
#include "reading.h"

SUITE(spell_tables);

static cf_status read_spells(const char *text, reading *read) {
    return read_text(cf_spells_read, (count_options){0}, text, read);
}

Test(spell_tables, each_coding_gives_the_same_spells) {
    static const char *const forms[] = {
        "state,duration,censored\ntogether,90,none\napart,2.5,right\n",
        "Dwell time (s);State;Censored\n90;Bound;no\n2,5;Separated;yes\n",
        "state,duration,censored\ntogether,90,0\napart,2.5,1\nMean,46.25,\n",
        "state,duration,censored\ntogether,90,\napart,2.5,TRUE\n",
        "state,duration,status\ntogether,90,1\napart,2.5,0\n",
        "state,time,event\ntogether,90,2\napart,2.5,1\n",
        "state,time,duration,status,censored\ntogether,0,90,1,0\napart,90,2.5,0,1\n",
        "state,duration,left_censored,right_censored\ntogether,90,0,0\napart,2.5,0,1\n",
        "Spells\n\nstate\tduration\tcensored\ntogether\t0:01:30\tnone\napart\t0:00:02.5\tright\n",
        "\"state\" \"duration\" \"status\"\n1 together 1:30.0 TRUE\n2 apart 0:02.5 FALSE\n"};
    for (size_t which = 0; which < COUNT_OF(forms); which++) {
        reading read;
        OK(read_spells(forms[which], &read));
        const observed_spell *spells = read.seen.spells;
        cr_assert(read.seen.spell_count == 2, "%s", forms[which]);
        TRUE(spells[0].together && spells[0].duration == 90 && !spells[0].left && !spells[0].right);
        TRUE(!spells[1].together && spells[1].duration == 2.5 && !spells[1].left &&
             spells[1].right);
        TRUE((read.seen.time_unit != NULL) == (strchr(forms[which], ':') != NULL));
    }
}

Test(spell_tables, spells_have_batches_and_either_side_may_be_censored) {
    reading read;
    OK(read_text(cf_spells_read, (count_options){.by = "g", .replicate = "day"},
                 "g,day,state,duration,censored\nw,1,apart,1,left\nm,1,apart,NA,none\n"
                 "w,2,apart,3,both\n",
                 &read));
    const observed_spell *spells = read.seen.spells;
    TRUE(read.seen.spell_count == 2 && read.seen.batches[1].skipped == 1 && read.notes.count == 0);
    TRUE(spells[0].left && !spells[0].right && spells[1].left && spells[1].right);
    TRUE(spells[1].line == 4 && is_batch(&read.seen.batches[spells[1].batch], "w", "2"));
}

Test(spell_tables, a_table_without_censoring_gets_a_note) {
    reading read;
    OK(read_spells("state,duration\napart,1\napart,2\ntogether,1\ntogether,4\n", &read));
    TRUE(read.notes.count == 1 && tells(&read, "no column 'censored'"));
}

Test(spell_tables, a_fault_gets_its_line) {
    static const char *const cases[][2] = {
        {"state,duration\napart,1\napart,-2\n", "line 3: duration is '-2', but must be above 0"},
        {"state,duration\napart,0:00:00\n", "line 2: duration is '0:00:00', but must be above 0"},
        {"state,duration\napart,1\nnear,2\n", "line 3: state is 'near'; write together or apart"},
        {"state,duration\n1,2\n", "write together or apart"},
        {"state,duration,censored\napart,1,2\n", "line 2: censored is '2'; write none, left"},
        {"state,duration,censored\napart,1,none\napart,1,\n", "line 3: censored is ''"},
        {"state,duration,status\napart,1,0\napart,1,2\n", "line 3: status is '2'"},
        {"state,duration,status,censored\napart,1,1,1\n", "contradicts"},
        {"state,duration\napart,1:30\n", "could be hours and minutes"},
        {"state,duration\napart,12:01:30 AM\n", "a date or a time of day"},
        {"state,duration\napart,2024-03-01\n", "a date or a time of day"},
        {"kind,duration\napart,1\n", "need a column 'state'"},
        {"state,span\napart,1\n", "expected the columns 'state' and 'duration'"}};
    for (size_t which = 0; which < COUNT_OF(cases); which++) {
        REFUSED(read_spells(cases[which][0], &(reading){0}), CF_ERROR_INPUT, cases[which][1]);
    }
}
