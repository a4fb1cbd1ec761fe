#include "model/expression.h"

#include "base/minmax.h"

#include <math.h>
#include <muParserDLL.h>
#include <string.h>

enum {
    MOST_CHARACTERS = 4000,
    MOST_NESTING = 100,
    /* Characters shown on either side of an error. */
    CONTEXT = 40
};

/* muparser's error codes, which its C header leaves out. Its own messages pass through a buffer
 * that all threads share, so they are not used. */
enum {
    UNKNOWN_TOKEN = 1,
    UNEXPECTED_END = 2,
    UNEXPECTED_VALUE = 5,
    UNEXPECTED_VARIABLE = 6,
    UNEXPECTED_PARENTHESIS = 7,
    UNEXPECTED_FUNCTION = 12,
    TOO_MANY_ARGUMENTS = 14,
    TOO_FEW_ARGUMENTS = 15,
    EMPTY = 25,
    MISSING_ELSE = 33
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

static const char *cause_of(int code, bool of_pairs) {
    switch (code) {
    case UNKNOWN_TOKEN:
        return of_pairs ? "unknown name or sign; the variables are i, j, a and N"
                        : "unknown name or sign; the variables are i, a and N";
    case UNEXPECTED_END:
    case EMPTY:
        return "the expression ends too soon";
    case UNEXPECTED_VALUE:
    case UNEXPECTED_VARIABLE:
    case UNEXPECTED_FUNCTION:
        return "an operator is missing; write * to multiply";
    case UNEXPECTED_PARENTHESIS:
        return "unexpected parenthesis; write * to multiply";
    case TOO_MANY_ARGUMENTS:
    case TOO_FEW_ARGUMENTS:
        return "the function has the wrong number of arguments";
    case MISSING_ELSE:
        return "a choice is written condition ? this : that";
    default:
        return "syntax error";
    }
}

static double factorial(double n) {
    return tgamma(n + 1);
}

static void define_names(expression *formula, bool of_pairs) {
    /* muparser's own log has changed its base between releases, and its pi has 13 digits. */
    static const struct {
        const char *name;
        double (*function)(double);
    } functions[] = {{"log", log},   {"cbrt", cbrt},    {"floor", floor},
                     {"ceil", ceil}, {"gamma", tgamma}, {"factorial", factorial}};
    for (size_t which = 0; which < sizeof functions / sizeof *functions; which++) {
        mupDefineFun1(formula->parser, functions[which].name, functions[which].function, true);
    }
    mupDefineFun2(formula->parser, "pow", pow, true);
    mupDefineFun2(formula->parser, "mod", fmod, true);
    mupDefineConst(formula->parser, "pi", M_PI);
    mupDefineConst(formula->parser, "_pi", M_PI);
    mupDefineVar(formula->parser, "i", &formula->i);
    mupDefineVar(formula->parser, "a", &formula->a);
    mupDefineVar(formula->parser, "N", &formula->particles);
    if (of_pairs) {
        mupDefineVar(formula->parser, "j", &formula->j);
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

cf_status cf_expression_compile(arena *owner, const char *option, const char *text, bool of_pairs,
                                expression **compiled) {
    TRY(check_text(owner->context, option, text));
    expression *formula = *compiled = NEW(owner, expression, 1);
    TRY(owner->status);
    formula->uses_a = names_a(text);
    formula->parser = mupCreate(muBASETYPE_FLOAT);
    if (formula->parser == NULL) {
        return FAIL(owner->context, CF_ERROR_MEMORY, "out of memory");
    }
    TRY(cf_arena_defer(owner, mupRelease, formula->parser));
    define_names(formula, of_pairs);
    mupSetExpr(formula->parser, text);
    (void)cf_expression_value(formula, 1, 1); /* it is parsed on first use */
    if (mupError(formula->parser)) {
        const int place = mupGetErrorPos(formula->parser);
        const int length = (int)strlen(text);
        return point_at(owner->context, option, text, place < 0 ? length : smaller(place, length),
                        cause_of(mupGetErrorCode(formula->parser), of_pairs));
    }
    return CF_OK;
}

double cf_expression_value(expression *formula, int i, int j) {
    formula->i = i;
    formula->j = j;
    return mupEval(formula->parser);
}
