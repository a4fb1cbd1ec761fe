#include "model/expression.h"

#include "base/minmax.h"

#include <stdio.h>
#include <string.h>

enum {
    MOST_CHARACTERS = 4000,
    MOST_NESTING = 100,
    /* Characters shown on either side of an error. */
    CONTEXT = 40,
    /* Room for the advice that follows an error. */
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

static const char *cause_of(parse_outcome outcome) {
    switch (outcome) {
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

size_t cf_name_length(const char *text) {
    static const char letters[] = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_";
    return strchr("0123456789_", text[0]) == NULL ? strspn(text, letters) : 0;
}

static cf_status refuse_name(cf_context *context, expression_source source, int place) {
    const char *name = source.text + place;
    const int length = smaller((int)cf_name_length(name), MOST_NAME_LENGTH);
    const char *variables = source.of_target  ? "N and the cap M"
                            : source.of_pairs ? "i, j, a and N"
                                              : "i, a and N";
    char cause[ADVICE_LENGTH];
    if (length > 0 && name[length + (int)strspn(name + length, " ")] == '(') {
        (void)snprintf(cause, sizeof cause, "unknown function %.*s; write * to multiply", length,
                       name);
    } else if (length > 1 || (length == 1 && name[0] != 'i' && name[0] != 'j')) {
        (void)snprintf(cause, sizeof cause,
                       "unknown name %.*s; the variables are %s. To make it a parameter, add --set "
                       "%.*s=VALUE",
                       length, name, variables, length, name);
    } else {
        (void)snprintf(cause, sizeof cause, "unknown name or sign; the variables are %s",
                       variables);
    }
    return point_at(context, source.option, source.text, place, cause);
}

static void release(void *compiled) {
    cf_parser_destroy(compiled);
}

cf_status cf_expression_compile(arena *owner, expression_source source, int particles,
                                const parameter_list *parameters, expression **compiled) {
    cf_context *context = owner->context;
    TRY(check_text(context, source.option, source.text));
    expression *formula = *compiled = NEW(owner, expression, 1);
    TRY(owner->status);
    parser_variable variables[MOST_PARAMETERS + 3];
    size_t count = 0;
    for (; count < parameters->count; count++) {
        formula->parameters[count] = parameters->of[count].value;
        variables[count] =
            (parser_variable){parameters->of[count].name, &formula->parameters[count]};
    }
    formula->particles = particles;
    variables[count++] = (parser_variable){"N", &formula->particles};
    if (!source.of_target) {
        variables[count++] = (parser_variable){"i", &formula->i};
    }
    if (source.of_pairs) {
        variables[count++] = (parser_variable){"j", &formula->j};
    }
    int place = 0;
    const parse_outcome outcome =
        cf_parser_create(source.text, variables, count, &formula->parser, &place);
    if (outcome == PARSE_OUT_OF_MEMORY) {
        return FAIL(context, CF_ERROR_MEMORY, "out of memory");
    }
    if (outcome == PARSE_RESERVED_NAME) {
        return FAIL(context, CF_ERROR_INPUT,
                    "--set: the name %s is reserved for a function or a constant; choose another",
                    variables[place].name);
    }
    if (outcome != PARSE_OK) {
        const int length = (int)strlen(source.text);
        place = place < 0 ? length : smaller(place, length);
        return outcome == PARSE_UNKNOWN_NAME
                   ? refuse_name(context, source, place)
                   : point_at(context, source.option, source.text, place, cause_of(outcome));
    }
    for (size_t which = 0; which < parameters->count; which++) {
        formula->uses[which] = variables[which].used;
    }
    TRY(cf_arena_defer(owner, release, formula->parser));
    return check_comparisons(context, source.option, source.text);
}

double cf_expression_value(expression *formula, int i, int j) {
    formula->i = i;
    formula->j = j;
    return cf_parser_evaluate(formula->parser);
}
