/* A chain's matrix in PETSc, for the peers that are built on it. -mat_type chooses the storage. */
#ifndef BENCH_PETSC_MATRIX_H
#define BENCH_PETSC_MATRIX_H

#include "peer.h"

#include <petscmat.h>

#define CHECK(call) require((call) == 0, #call)

typedef struct {
    peer_problem problem;
    int *clusters;       /* the free clusters of each row */
    PetscInt first, end; /* this rank's rows */
} petsc_chain;

petsc_chain petsc_chain_open(int count, char **arguments);
void petsc_chain_close(const petsc_chain *chain);

typedef enum {
    FORM_SYSTEM,
    FORM_TRANSPOSED,
    FORM_SYMMETRIC
} matrix_form;

/* A state of at most `ended` clusters keeps only its diagonal; -1 keeps every state whole. */
Mat petsc_chain_matrix(const petsc_chain *chain, matrix_form form, int ended);

typedef double row_function(const petsc_chain *chain, PetscInt row);
row_function row_one, row_is_first, row_clusters, row_weight, row_root_of_weight;

Vec petsc_chain_vector(const petsc_chain *chain, row_function *entry);

/* The time since `started`, as rank 0 has it. */
double petsc_seconds_since(double started);

/* Prints JSON, with the memory of all ranks. */
void petsc_report(double seconds, double value, PetscInt steps);

#endif
