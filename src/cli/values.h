/* Numbers, sizes, lists and ranges as users type them. */
#ifndef CLI_VALUES_H
#define CLI_VALUES_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum {
    MOST_LIST_VALUES = 100000
};

typedef struct {
    char text[1280];
} complaint;

/* Sets the complaint, which the arguments may quote, and returns false. */
bool complain(complaint *problem, const char *format, ...) __attribute__((format(printf, 2, 3)));

#define REFUSE(problem, status, ...) ((void)complain((problem), __VA_ARGS__), (status))

typedef struct {
    double *values; /* from malloc */
    size_t count;
    bool stunted; /* a range of it holds only its first value, since its step is too long */
} number_list;

bool parse_number(const char *text, double *number, complaint *problem);
bool parse_whole(const char *text, uint64_t *whole, complaint *problem);

/* Checks that a number is an integer from 1 up. */
bool check_count(double number, complaint *problem);

/* "512M", "1.5GiB"; powers of 1024. */
bool parse_bytes(const char *text, uint64_t *bytes, complaint *problem);

/* "10,20", "2:40", "10:100:10", "0.01:100:log25". With `whole`, a log range is rounded. */
bool parse_list(const char *text, bool whole, number_list *list, complaint *problem);

/* The name nearest to a misspelt one, or `best` if this candidate is no nearer. */
const char *nearer_name(const char *typed, const char *candidate, const char *best);

#endif
