/* Tables whose rows are frames. */
#include "reading.h"

#include <math.h>
#include <stdio.h>

SUITE(movie_tables);

static const count_options COUNTS = {.time = "time", .particles = 8};
static const count_options SIZES = {.time = "time", .sizes = true};

static cf_status read_movies(count_options options, const char *text, reading *read) {
    return read_text(cf_counts_read, options, text, read);
}

/* One movie, with frames at the times "first|second|third". */
static cf_status read_times(const char *heading, const char *times, reading *read) {
    char text[512];
    int length = snprintf(text, sizeof text, "cell\t%s\tclusters\n", heading);
    for (int frame = 1; frame <= 3; frame++, times += *times == '|') {
        const int own = (int)strcspn(times, "|");
        length += snprintf(text + length, sizeof text - (size_t)length, "x\t%.*s\t%d\n", own, times,
                           frame);
        times += own;
    }
    return read_movies(COUNTS, text, read);
}

Test(movie_tables, rows_come_in_any_order_and_may_lack_a_count) {
    reading read;
    OK(read_movies(COUNTS,
                   "time,cell,clusters\n25.5,a,4\n0,b,1\n10,a,NA\n0,a,2\n5,b,1\n,,NA\n-3,a,3\n",
                   &read));
    const observations *seen = &read.seen;
    const movie_frame *frames = seen->movies[0].frames;
    TRUE(seen->movie_count == 2 && seen->movies[0].count == 3 && seen->movies[1].count == 2);
    TRUE(strcmp(seen->movies[1].name, "b") == 0 && seen->movies[1].particles == 8);
    TRUE(frames[0].time == -3 && frames[1].time == 0 && frames[2].time == 25.5);
    TRUE(frames[0].clusters == 3 && frames[1].clusters == 2 && frames[2].clusters == 4);
    TRUE(frames[0].line == 8 && frames[0].sizes == NULL && seen->batches[0].skipped == 2);
    TRUE(times_seen(&seen->clusters, 0, 8, 1) == 2 && seen->time_unit == NULL);
    TRUE(strcmp(seen->cell_column, "cell") == 0 && read.notes.count == 0);
}

Test(movie_tables, the_sizes_at_one_time_make_a_frame) {
    reading read;
    OK(read_movies(SIZES, "time,size,count\n0,1,3\n9,6,1\n0,3,1\n5,NA,1\n5,2,1\n", &read));
    const movie *film = read.seen.movies;
    TRUE(read.seen.movie_count == 1 && film->count == 2 && film->particles == 6);
    TRUE(film->frames[0].clusters == 4 && film->frames[1].sizes[0] == 6);
    TRUE(memcmp(film->frames[0].sizes, (int[]){3, 1, 1, 1}, 4 * sizeof(int)) == 0);
    TRUE(times_seen(&read.seen.sizes, 0, 6, 1) == 3 && times_seen(&read.seen.masses, 0, 6, 6) == 2);
    CLOSE(read.seen.batches[0].log_factorials, log(6), 1e-14);
    TRUE(read.seen.batches[0].skipped == 1 && tells(&read, "one movie"));
}

Test(movie_tables, cells_are_numbered_afresh_but_a_frame_may_have_its_own_image) {
    static const struct {
        const char *text;
        size_t movies;
    } cases[] = {{"image,cell,time,clusters\na,1,0,2\na,1,1,2\nb,1,0,2\nb,1,1,2\n", 2},
                 {"image,cell,time,clusters\na,1,0,2\nb,1,1,2\na,2,0,2\nb,2,1,2\n", 2},
                 {"movie,track,time,clusters\n1,1,0,2\n1,1,1,2\n1,2,0,2\n2,1,0,2\n2,1,1,2\n", 3},
                 {"id,time,clusters\n1,0,2\n2,1,2\n3,2,2\n", 1},
                 {"id,track_id,time,clusters\n1,1,0,2\n2,1,1,2\n3,2,0,2\n4,2,1,2\n", 2},
                 {"one\ntime,clusters\n0,2\n1,2\n\ntwo\ntime,clusters\n0,2\n1,2\n", 2}};
    for (size_t which = 0; which < COUNT_OF(cases); which++) {
        reading read;
        OK(read_movies(COUNTS, cases[which].text, &read));
        cr_assert_eq(read.seen.movie_count, cases[which].movies, "%s", cases[which].text);
    }
}

Test(movie_tables, each_way_to_write_a_time_gives_the_same_seconds) {
    static const char *const forms[] = {
        "10:02:30|10:02:40.1|10:04:00",
        "23:59:00|23:59:10,1|24:00:30",
        "11:59:00 AM|11:59:10.1 AM|12:00:30 PM",
        "00:00.0|00:10.1|1:30",
        "0 s|10100 ms|1.5 min",
        "0 days 23:59:00|0 days 23:59:10.100000|1 day, 0:00:30",
        "2024-02-28 23:59|2024-02-28T23:59:10.1|2024/02/29 00:00:30",
        "2024-03-31T01:59:00+01:00|2024-03-31T00:59:10.1Z|2024-03-31 03:00:30 +0200",
        "29.02.2024 23:59:00|29.02.2024 23:59:10,1|01.03.2024 00:00:30",
        "3/1/24 10:00|3/1/24 10:00:10.1|3/1/24 10:01:30",
        "12/31/2023 11:59:00 PM|12/31/2023 11:59:10.1 PM|1/1/2024 12:00:30 AM",
        "31-Mar-2024 23:59:00|Mar 31, 2024 23:59:10.1|1 April 2024 0:00:30"};
    for (size_t which = 0; which < COUNT_OF(forms); which++) {
        reading read;
        OK(read_times("time", forms[which], &read));
        const movie_frame *frames = read.seen.movies[0].frames;
        cr_assert(frames[0].time == 0 && frames[1].time == 10.1 && frames[2].time == 90, "%s",
                  forms[which]);
        TRUE(strcmp(read.seen.time_unit, "s") == 0 && read.notes.count == 0);
    }
}

Test(movie_tables, a_heading_settles_a_clock_of_two_fields) {
    reading read;
    OK(read_times("Time (mm:ss)", "0:00|0:10|1:30", &read));
    TRUE(read.seen.movies[0].frames[2].time == 90);
    OK(read_times("time [hh:mm]", "0:00|0:10|1:30", &read));
    TRUE(read.seen.movies[0].frames[2].time == 5400);
}

Test(movie_tables, a_time_that_reads_in_two_ways_is_refused) {
    static const char *const cases[][2] = {
        {"0:00|0:10|1:30", "line 2: time is '0:00', which could be hours and minutes"},
        {"59:40|59:50|1:00:00", "could be hours and minutes"},
        {"23:59:50|00:00:00|00:00:10", "may have passed midnight"},
        {"11:59:50 PM|12:00:00 AM|12:00:10 AM", "may have passed midnight"},
        {"12:59:50|1:00:00|1:00:10", "from 12:59 to 1:00"},
        {"59:50.0|00:00.0|00:10.0", "from 59:59 to 00:00"},
        {"1/2/2024 23:59|1/3/2024 00:00|1/3/2024 00:01", "the day or the month first"},
        {"13/2/2024|2/14/2024|2/15/2024", "line 2 has the day first"},
        {"0|0:00:10|0:00:20", "line 3: time is '0:00:10', but line 2 has '0'"},
        {"0 s|1,234 s|2000 s", "ambiguous"},
        {"0|1,234|2000", "ambiguous"},
        {"10:00:00|10:60:00|11:00:00", "line 3: time is '10:60:00', which is no time"},
        {"2023-02-28|2023-02-29|2023-03-01", "which is no time"},
        {"0||2", "line 3: the value of time is missing"}};
    for (size_t which = 0; which < COUNT_OF(cases); which++) {
        REFUSED(read_times("time", cases[which][0], &(reading){0}), CF_ERROR_INPUT,
                cases[which][1]);
    }
}

Test(movie_tables, a_table_that_may_be_misread_gets_a_note) {
    static const char *const cases[][2] = {
        {"cell,time,clusters\na,0,2\na,1,2\nA,2,2\n", "line 4 has only one frame"},
        {"cell,time,clusters\na,45352.5,2\na,45352.5001,2\n", "the results are in days"},
        {"cell,temperature,time,clusters\na,30,0,2\na,31,1,2\na,30,2,2\na,31,3,2\n",
         "differ in 'temperature' were taken as of different cells"},
        {"mutant,cell,time,clusters\nx,1,0,2\nx,1,1,2\ny,1,60,2\ny,1,61,2\n",
         "differ in 'mutant', and were taken as of one cell"}};
    for (size_t which = 0; which < COUNT_OF(cases); which++) {
        reading read;
        OK(read_movies(COUNTS, cases[which][0], &read));
        cr_assert(tells(&read, cases[which][1]), "%s", cases[which][0]);
    }
}

Test(movie_tables, a_table_in_memory_is_read_as_a_file_is) {
    static const char *const headings[] = {"time", "clusters"};
    const cf_cell cells[] = {{.text = "0 days 00:01:00"}, {.number = 3},
                             {.text = "0 days 00:00:30"}, {.number = NAN},
                             {.text = "0 days 00:00:00"}, {.number = 2}};
    const cf_table table = {sizeof table, .rows = 3, .columns = 2, .headings = headings,
                            .cells = cells};
    table_source source;
    observations seen;
    OK(cf_source_from_memory(&memory, &table, &source));
    OK(cf_counts_read(&memory, &source, &COUNTS, &(note_list){&memory}, &seen));
    const movie_frame *frames = seen.movies->frames;
    TRUE(seen.movies->count == 2 && seen.batches->skipped == 1 && frames[1].time == 60);
    TRUE(frames[0].clusters == 2 && frames[1].clusters == 3);
}

Test(movie_tables, a_fault_gets_its_line) {
    const count_options own_particles = {.time = "time"};
    reading read;
    REFUSED(read_movies(COUNTS, "cell,time,clusters\na,0,2\na,1,2\na,0.0,3\n", &read),
            CF_ERROR_INPUT, "line 4: the frame at time '0.0' is in line 2 already");
    REFUSED(read_movies(COUNTS, "spot,time,clusters\na,0,2\nb,0,3\n", &read), CF_ERROR_INPUT,
            "by --cell");
    REFUSED(read_movies(COUNTS, "cell,time,clusters\na,0,2\n,1,3\n", &read), CF_ERROR_INPUT,
            "line 3: its cell is missing");
    REFUSED(read_movies(COUNTS, "cell,t,clusters\na,0,2\n", &read), CF_ERROR_INPUT, "check --time");
    REFUSED(read_movies(own_particles, "cell,N,time,clusters\na,8,0,2\nb,9,0,2\na,9,1,3\n", &read),
            CF_ERROR_INPUT, "line 4: N is 9, but 8 in line 2");
    REFUSED(read_movies(SIZES, "time,size\n0,4\n0,2\n1,4\n1,1\n", &read), CF_ERROR_INPUT,
            "line 4: the sizes in this frame add up to 5, but to 6");
}
