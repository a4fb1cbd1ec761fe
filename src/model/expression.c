#include "model/expression.h"

#include "base/minmax.h"

#include <stdio.h>
#include <string.h>

enum {
    MOST_CHARACTERS = 4000,
    MOST_NESTING = 100,
    /* Characters shown on either side of an error. */
    CONTEXT = 40,
    /* Room for the advice on a chain of comparisons. */
    ADVICE_LENGTH = 300
};

static cf_status point_at(cf_context *context, const char *option, const char *text, int place,
                          const char *cause) {
    char excerpt[2 * CONTEXT + 1];
    const int first = larger(place - CONTEXT, 0);
    int length = 0;
    for (; length < 2 * CONTEXT && text[first + length] != '\0'; length++) {
        const char letter = text[first + length];
        excerpt[length] = (char)(letter >= ' ' && letter <= '~' ? letter : '?');
    }
    return FAIL(context, CF_ERROR_INPUT, "%s, at character %d: %s\n    %.*s\n    %*s", option,
                place + 1, cause, length, excerpt, place - first + 1, "^");
}

/* What muparser would accept with a meaning that nobody intends, or report poorly. */
static const char *misuse_at(const char *text, int place, int depth) {
    const char letter = text[place];
    if (letter < ' ' ? letter != '\t' && letter != '\n' : letter > '~' || letter == '"') {
        return "this character has no meaning here; write in plain ASCII";
    }
    if (letter == '=' && text[place + 1] != '=' &&
        (place == 0 || strchr("=<>!", text[place - 1]) == NULL)) {
        return "write == to compare";
    }
    if (letter == '*' && text[place + 1] == '*') {
        return "write ^ for a power";
    }
    if (letter == ',' && depth == 0) {
        return "a comma separates only a function's arguments; write decimals with a point";
    }
    if (letter == ')' && depth == 0) {
        return "this parenthesis closes none";
    }
    return letter == '(' && depth == MOST_NESTING ? "parentheses may nest at most 100 deep" : NULL;
}

static cf_status check_text(cf_context *context, const char *option, const char *text) {
    int opened[MOST_NESTING];
    int depth = 0;
    if (strlen(text) > MOST_CHARACTERS) {
        return FAIL(context, CF_ERROR_INPUT,
                    "%s may have at most %d characters; give a table with --rates", option,
                    MOST_CHARACTERS);
    }
    for (int place = 0; text[place] != '\0'; place++) {
        const char *cause = misuse_at(text, place, depth);
        if (cause != NULL) {
            return point_at(context, option, text, place, cause);
        }
        if (text[place] == '(' && depth < MOST_NESTING) {
            opened[depth++] = place;
        }
        depth -= text[place] == ')' && depth > 0;
    }
    return depth > 0 ? point_at(context, option, text, opened[depth - 1],
                                "this parenthesis is never closed")
                     : CF_OK;
}

/* Besides an opening parenthesis, these begin a clause: a run that may hold one comparison. */
static const char SEPARATORS[] = ",?:&|";
static const char COMPARISON_SIGNS[] = "<>=!";

/* The next comparison or separator outside parentheses, or the end of the enclosing ones. */
static const char *end_of_operand(const char *text) {
    for (int depth = 0; *text != '\0'; text++) {
        if (depth == 0 && (*text == ')' || strchr(SEPARATORS, *text) != NULL ||
                           strchr(COMPARISON_SIGNS, *text) != NULL)) {
            break;
        }
        depth += (*text == '(') - (*text == ')');
    }
    return text;
}

/* The right side of the comparison that follows this operand; NULL if none does. */
static const char *next_operand(const char *operand) {
    const char *sign = end_of_operand(operand);
    const size_t length = strspn(sign, COMPARISON_SIGNS);
    return length > 0 ? sign + length : NULL;
}

/* Spells out the chain that begins at `left` as comparisons joined by &&, if that fits. */
static bool unchain(const char *left, char *advice, size_t room) {
    size_t length = 0;
    for (const char *right = NULL; (right = next_operand(left)) != NULL; left = right) {
        const char *first = left + strspn(left, " \t\n");
        const char *end = end_of_operand(right);
        while (strchr(" \t\n", end[-1]) != NULL) {
            end--;
        }
        length += (size_t)snprintf(advice + length, room - length, "%s%.*s",
                                   length > 0 ? " && " : "", (int)(end - first), first);
        if (length >= room) {
            return false;
        }
    }
    return true;
}

/* muparser reads 2<i<5 as (2<i)<5, which always holds. */
static cf_status check_comparisons(cf_context *context, const char *option, const char *text) {
    for (const char *clause = text; *clause != '\0'; clause++) {
        const bool begins =
            clause == text || clause[-1] == '(' || strchr(SEPARATORS, clause[-1]) != NULL;
        const char *middle = begins ? next_operand(clause) : NULL;
        if (middle != NULL && next_operand(middle) != NULL) {
            char advice[ADVICE_LENGTH];
            char cause[2 * ADVICE_LENGTH];
            (void)snprintf(cause, sizeof cause, "comparisons cannot be chained; write %s",
                           unchain(clause, advice, sizeof advice) ? advice : "x<y && y<z");
            return point_at(context, option, text, (int)(end_of_operand(middle) - text), cause);
        }
    }
    return CF_OK;
}

static const char *cause_of(parse_outcome outcome, bool of_pairs) {
    switch (outcome) {
    case PARSE_UNKNOWN_NAME:
        return of_pairs ? "unknown name or sign; the variables are i, j, a and N"
                        : "unknown name or sign; the variables are i, a and N";
    case PARSE_ENDS_TOO_SOON:
        return "the expression ends too soon";
    case PARSE_MISSING_OPERATOR:
        return "an operator is missing; write * to multiply";
    case PARSE_STRAY_PARENTHESIS:
        return "unexpected parenthesis; write * to multiply";
    case PARSE_WRONG_ARGUMENTS:
        return "the function has the wrong number of arguments";
    case PARSE_MISSING_ELSE:
        return "a choice is written condition ? this : that";
    default:
        return "syntax error";
    }
}

static bool names_a(const char *text) {
    static const char letters[] = "abcdefghijklmnopqrstuvwxyzN_";
    while (*text != '\0') {
        const size_t word = strspn(text, letters);
        if (word == 1 && *text == 'a') {
            return true;
        }
        text += word > 0 ? word : 1;
    }
    return false;
}

static void release(void *compiled) {
    cf_parser_destroy(compiled);
}

cf_status cf_expression_compile(arena *owner, const char *option, const char *text, bool of_pairs,
                                expression **compiled) {
    TRY(check_text(owner->context, option, text));
    expression *formula = *compiled = NEW(owner, expression, 1);
    TRY(owner->status);
    formula->uses_a = names_a(text);
    const parser_variable variables[] = {
        {"i", &formula->i}, {"a", &formula->a}, {"N", &formula->particles}, {"j", &formula->j}};
    const size_t count = sizeof variables / sizeof *variables - (of_pairs ? 0 : 1);
    int place = 0;
    const parse_outcome outcome =
        cf_parser_create(text, variables, count, &formula->parser, &place);
    if (outcome == PARSE_OUT_OF_MEMORY) {
        return FAIL(owner->context, CF_ERROR_MEMORY, "out of memory");
    }
    if (outcome != PARSE_OK) {
        const int length = (int)strlen(text);
        return point_at(owner->context, option, text, place < 0 ? length : smaller(place, length),
                        cause_of(outcome, of_pairs));
    }
    TRY(cf_arena_defer(owner, release, formula->parser));
    return check_comparisons(owner->context, option, text);
}

double cf_expression_value(expression *formula, int i, int j) {
    formula->i = i;
    formula->j = j;
    return cf_parser_evaluate(formula->parser);
}
