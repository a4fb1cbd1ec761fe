#include "model/parser.h"

#include <cfenv>
#include <charconv>
#include <cmath>
#include <cstring>
#include <memory>
#include <muParser.h>
#include <new>
#include <string>
#include <string_view>

struct parser {
    mu::Parser engine;
};

namespace {

double factorial(double n) {
    return tgamma(n + 1);
}

/* Halves go up, as in muparser's own, whose floor(x + 0.5) rounds up the double under a half. */
double nearest(double x) {
    return floor(x) + (x - floor(x) >= 0.5 ? 1 : 0);
}

/* muparser's log has changed its base between releases, and its pi has 13 digits. Its log2 and
 * inverse hyperbolic functions are formulas in log, which round: log2(2^29) is not 29. */
void define_names(mu::Parser &engine) {
    static const struct {
        const char *name;
        double (*function)(double);
    } functions[] = {
        {"log", log},      {"log2", log2},           {"asinh", asinh}, {"acosh", acosh},
        {"atanh", atanh},  {"cbrt", cbrt},           {"floor", floor}, {"ceil", ceil},
        {"gamma", tgamma}, {"factorial", factorial}, {"rint", nearest}};
    for (const auto &each : functions) {
        engine.DefineFun(each.name, each.function);
    }
    engine.DefineFun<mu::fun_type2>("pow", pow);
    engine.DefineFun<mu::fun_type2>("mod", fmod);
    engine.DefineConst("pi", M_PI);
    engine.DefineConst("_pi", M_PI);
}

/* muparser reads a number through a stream, which turns a failed allocation into a syntax error. */
int read_number(const char *text, int *place, double *value) {
    if (*text != '.' && (*text < '0' || *text > '9')) {
        return 0;
    }
    auto read = std::from_chars(text, text + strlen(text), *value);
    if (read.ec == std::errc::result_out_of_range) {
        long double wider = 0; /* which rounds to 0 or to infinity */
        read = std::from_chars(text, read.ptr, wider);
        *value = static_cast<double>(wider);
    }
    if (read.ec != std::errc()) {
        return 0;
    }
    *place += static_cast<int>(read.ptr - text);
    return 1;
}

/* The place of the first of these signs outside parentheses, or npos. */
size_t find_outside(std::string_view text, std::string_view signs) {
    int depth = 0;
    for (size_t place = 0; place < text.size(); place++) {
        if (depth == 0 && signs.find(text[place]) != std::string_view::npos) {
            return place;
        }
        depth += (text[place] == '(' ? 1 : 0) - (text[place] == ')' ? 1 : 0);
    }
    return std::string_view::npos;
}

/* muparser evaluates both sides of && and ||, but only one branch of ?:. This rewrites the first
 * two as the third, so that i>2 && log(i-2)>1 forms no NaN. The text must be valid. */
std::string short_circuit(std::string_view text) {
    size_t place = std::string_view::npos;
    for (const char *signs : {",?:", "|", "&"}) { /* the loosest first */
        place = place == std::string_view::npos ? find_outside(text, signs) : place;
    }
    if (place != std::string_view::npos) {
        const char sign = text[place];
        const bool logical = sign == '|' || sign == '&';
        const std::string left = short_circuit(text.substr(0, place));
        const std::string right = short_circuit(text.substr(place + (logical ? 2 : 1)));
        return !logical      ? left + sign + right
               : sign == '|' ? std::string("(") + left + "?1:(" + right + ")!=0)"
                             : std::string("(") + left + "?(" + right + ")!=0:0)";
    }
    const size_t inside = text.find('(') + 1;
    if (inside == 0) {
        return std::string(text);
    }
    const size_t length = find_outside(text.substr(inside), ")");
    return std::string(text.substr(0, inside)) + short_circuit(text.substr(inside, length)) + ")" +
           short_circuit(text.substr(inside + length + 1));
}

parse_outcome outcome_of(mu::EErrorCodes code) {
    switch (code) {
    case mu::ecUNASSIGNABLE_TOKEN:
        return PARSE_UNKNOWN_NAME;
    case mu::ecUNEXPECTED_EOF:
    case mu::ecEMPTY_EXPRESSION:
        return PARSE_ENDS_TOO_SOON;
    case mu::ecUNEXPECTED_VAL:
    case mu::ecUNEXPECTED_VAR:
    case mu::ecUNEXPECTED_FUN:
        return PARSE_MISSING_OPERATOR;
    case mu::ecUNEXPECTED_PARENS:
        return PARSE_STRAY_PARENTHESIS;
    case mu::ecTOO_MANY_PARAMS:
    case mu::ecTOO_FEW_PARAMS:
        return PARSE_WRONG_ARGUMENTS;
    case mu::ecMISSING_ELSE_CLAUSE:
        return PARSE_MISSING_ELSE;
    default:
        return PARSE_OTHER_ERROR;
    }
}

} // namespace

parse_outcome cf_parser_create(const char *text, parser_variable *variables, size_t count,
                               parser **made, int *place) {
    *made = nullptr;
    *place = -1;
    try {
        auto compiled = std::make_unique<parser>();
        mu::Parser &engine = compiled->engine;
        engine.EnableOptimizer(false); /* it would turn (5-i)/3 into 5/3 - i*(1/3) */
        engine.AddValIdent(read_number);
        define_names(engine);
        for (size_t which = 0; which < count; which++) {
            const std::string name = variables[which].name;
            if (engine.GetFunDef().count(name) + engine.GetConst().count(name) > 0) {
                *place = static_cast<int>(which);
                return PARSE_RESERVED_NAME;
            }
            engine.DefineVar(name, variables[which].value);
        }
        engine.SetExpr(text);
        (void)engine.Eval(); /* it is parsed on first use */
        const mu::varmap_type used = engine.GetUsedVar();
        for (size_t which = 0; which < count; which++) {
            variables[which].used = used.count(variables[which].name) > 0;
        }
        engine.SetExpr(short_circuit(text));
        (void)engine.Eval();
        *made = compiled.release();
        return PARSE_OK;
    } catch (const mu::ParserError &error) {
        *place = error.GetPos();
        return outcome_of(error.GetCode());
    } catch (const std::bad_alloc &) {
        return PARSE_OUT_OF_MEMORY;
    } catch (...) {
        return PARSE_OTHER_ERROR;
    }
}

void cf_parser_destroy(parser *compiled) {
    delete compiled;
}

/* min, max, sign, powers, comparisons and conditions can all turn a NaN into a number. But the
 * operation that forms a NaN raises FE_INVALID, which stays raised. */
double cf_parser_evaluate(const parser *compiled) {
    if (std::fetestexcept(FE_INVALID) != 0) { /* testing is far quicker than clearing */
        (void)std::feclearexcept(FE_INVALID);
    }
    try {
        const double value = compiled->engine.Eval();
        return std::fetestexcept(FE_INVALID) != 0 ? static_cast<double>(NAN) : value;
    } catch (...) {
        return NAN; /* which no rate may be */
    }
}
