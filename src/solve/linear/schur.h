/* A x = b on an operator, balanced or not, with an error for every entry. */
#ifndef SOLVE_LINEAR_SCHUR_H
#define SOLVE_LINEAR_SCHUR_H

#include "solve/linear/inverse.h"

/* The transpose needs detailed balance. */
inverse_opener cf_schur_open;

/* Bytes for each state while solving, beside the caller's vectors. */
double cf_schur_bytes(void);

#endif
