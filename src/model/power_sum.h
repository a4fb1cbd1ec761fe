/* The sum of i^p (k - i)^q over i = 1 ... k - 1, in a time that does not grow with k.
 *
 * It is the integral, B(p + 1, q + 1) k^(p + q + 1), plus a series from each end (Navot 1961). That
 * from i = 0 has the terms (-1)^m binom(q, m) zeta(-p - m) k^(q - m). By the Abel-Plana formula,
 * what follows its first m terms is at most
 *
 *     2 |binom(q, m)| Gamma(s) zeta(s) k^(q - m) / (2 pi)^s,  where s = p + m + 1.
 *
 * For p and q from -1/3 to 4/3, and k from LEAST_CLOSED_SIZE, that is under 1e-20 of the sum. */
#ifndef MODEL_POWER_SUM_H
#define MODEL_POWER_SUM_H

enum {
    LEAST_CLOSED_SIZE = 128,
    END_TERMS = 8
};

typedef struct {
    double powers[2]; /* p and q, whose sum is whole */
    double integral;  /* at k = 1 */
    double ends[2][END_TERMS];
} power_sum;

power_sum cf_power_sum_create(double p, double q);
double cf_power_sum_at(const power_sum *sum, double k);

#endif
