#include "model/power_sum.h"

#include <gsl/gsl_sf_zeta.h>
#include <math.h>

power_sum cf_power_sum_create(double p, double q) {
    power_sum made = {{p, q}, tgamma(p + 1) * tgamma(q + 1) / tgamma(round(p + q) + 2)};
    for (int end = 0; end < 2; end++) {
        double binomial = 1; /* with its sign */
        for (int m = 0; m < END_TERMS; m++) {
            made.ends[end][m] = binomial * gsl_sf_zeta(-made.powers[end] - m);
            binomial *= (m - made.powers[1 - end]) / (m + 1);
        }
    }
    return made;
}

double cf_power_sum_at(const power_sum *sum, double k) {
    double correction = 0;
    for (int end = 0; end < 2; end++) {
        double terms = 0;
        for (int m = END_TERMS - 1; m >= 0; m--) {
            terms = terms / k + sum->ends[end][m];
        }
        correction += terms * pow(k, sum->powers[1 - end]);
    }
    return sum->integral * pow(k, round(sum->powers[0] + sum->powers[1]) + 1) + correction;
}
