/* Replicates, and clusters that go unseen. The layouts themselves are tested through the program.
 */
#include "reading.h"

SUITE(still_tables);

static cf_status read_counts(count_options options, const char *text, reading *read) {
    return read_text(cf_counts_read, options, text, read);
}

Test(still_tables, each_layout_has_a_batch_for_each_replicate_of_each_group) {
    static const struct {
        count_options options;
        const char *text;
    } cases[] = {{{.by = "g"}, "g,day,clusters\nw,1,2\nw,2,1\nm,1,2\nw,1,2\n"},
                 {{.by = "g"}, "g,day,clusters,count\nw,1,2,2\nw,2,1,1\nw,2,2,0\nm,1,2,1\n"},
                 {{.column = "w,m"}, "day,w,m\n1,2,2\n2,1,\n1,2,\n"},
                 {{.column = "w,m", .histogram = true}, "day,clusters,w,m\n1,2,2,1\n2,1,1,\n"},
                 {{.by = "g", .time = "t"},
                  "g,day,cell,t,clusters\nw,1,1,0,2\nw,2,1,0,1\nm,1,1,0,2\nw,1,1,5,2\n"},
                 {{.by = "g", .sizes = true, .cell = "spot"},
                  "g,day,spot,size,count\nw,1,1,2,2\nw,2,1,4,1\nm,1,1,2,2\nw,1,2,2,2\n"}};
    for (size_t which = 0; which < COUNT_OF(cases); which++) {
        count_options options = cases[which].options;
        reading read;
        options.replicate = "day";
        options.particles = 4;
        OK(read_counts(options, cases[which].text, &read));
        const batch *batches = read.seen.batches;
        const frequency_list *clusters = &read.seen.clusters;
        cr_assert(read.seen.batch_count == 3 && clusters->count == 3, "%s", cases[which].text);
        TRUE(is_batch(&batches[0], "w", "1") && is_batch(&batches[1], "w", "2") &&
             is_batch(&batches[2], "m", "1"));
        TRUE(times_seen(clusters, 0, 4, 2) == 2 && times_seen(clusters, 1, 4, 1) == 1 &&
             times_seen(clusters, 2, 4, 2) == 1);
        TRUE(read.notes.count == (options.time != NULL)); /* of cells with one frame */
    }
}

Test(still_tables, a_column_of_replicates_is_suggested_until_it_is_named) {
    static const char text[] = "day,strain,clusters\n1,w,2\n1,m,2\n2,w,3\n2,m,2\n1,w,2\n";
    reading read;
    OK(read_counts((count_options){.particles = 4}, text, &read));
    TRUE(tells(&read, "--replicate 'day'") && tells(&read, "--by 'strain'"));
    OK(read_counts((count_options){.replicate = "day", .particles = 4}, text, &read));
    TRUE(!tells(&read, "--replicate") && read.seen.batch_count == 2);
    TRUE(is_batch(&read.seen.batches[1], NULL, "2"));
    REFUSED(read_counts((count_options){.by = "day", .replicate = "day"}, text, &read),
            CF_ERROR_INPUT, "both name 'day'");
    REFUSED(read_counts((count_options){.replicate = "run"}, text, &read), CF_ERROR_INPUT,
            "no column named 'run'; check --replicate");
    REFUSED(read_counts((count_options){.replicate = "day"}, "day,clusters\n1,2\nNA,2\n", &read),
            CF_ERROR_INPUT, "line 3: its day is missing");
}

Test(still_tables, sizes_may_add_up_to_less_than_n_where_some_are_unseen) {
    static const char text[] = "cell,size\na,3\na,3\nb,0\nc,8\n";
    count_options options = {.sizes = true, .particles = 8, .some_unseen = true};
    reading read;
    OK(read_counts(options, text, &read));
    const observations *seen = &read.seen;
    TRUE(times_seen(&seen->masses, 0, 8, 6) == 1 && times_seen(&seen->masses, 0, 8, 0) == 1);
    TRUE(times_seen(&seen->clusters, 0, 8, 0) == 1 && times_seen(&seen->clusters, 0, 8, 2) == 1);
    TRUE(seen->sizes.count == 2 && times_seen(&seen->sizes, 0, 8, 3) == 2);
    options.particles = 7;
    REFUSED(read_counts(options, text, &read), CF_ERROR_INPUT, "line 5: the sizes of the cell 'c'");
    options.particles = 0;
    REFUSED(read_counts(options, text, &read), CF_ERROR_INPUT, "needs the number of particles");
    REFUSED(read_counts(options, "cell,N,size\na,8,3\na,9,3\n", &read), CF_ERROR_INPUT,
            "line 3: N is 9, but 8 in line 2");
    options = (count_options){.sizes = true, .particles = 8, .min_visible = 4, .some_unseen = true};
    REFUSED(read_counts(options, text, &read), CF_ERROR_INPUT,
            "line 2: size is 3, but --min-visible");
    REFUSED(read_counts((count_options){.sizes = true}, text, &read), CF_ERROR_INPUT,
            "line 4: size is 0");
}

Test(still_tables, a_count_may_be_zero_where_some_are_unseen) {
    static const char text[] = "clusters\n0\n8\n";
    reading read;
    OK(read_counts((count_options){.particles = 8, .some_unseen = true}, text, &read));
    TRUE(times_seen(&read.seen.clusters, 0, 8, 0) == 1 && read.seen.clusters.count == 2);
    REFUSED(read_counts((count_options){.particles = 8}, text, &read), CF_ERROR_INPUT, "--detect");
}
