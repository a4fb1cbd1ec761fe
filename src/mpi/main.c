/* coagfrag-mpi: the same commands, with many ranks behind their solves. */
#include "base/memory.h"
#include "cli/command.h"
#include "mpi/backend.h"

#include <ctype.h>
#include <fcntl.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/* How long a rank that has failed waits for the others to fail with it. */
static const double PATIENCE_SECONDS = 30;

static void sum(double *values, size_t count) {
    for (size_t first = 0; first < count; first += INT_MAX) {
        (void)MPI_Allreduce(MPI_IN_PLACE, values + first, /* NOLINT(performance-no-int-to-ptr) */
                            count - first < INT_MAX ? (int)(count - first) : INT_MAX, MPI_DOUBLE,
                            MPI_SUM, PETSC_COMM_WORLD);
    }
}

static double largest(double value) {
    double result = value;
    (void)MPI_Allreduce(&value, &result, 1, MPI_DOUBLE, MPI_MAX, PETSC_COMM_WORLD);
    return result;
}

typedef struct {
    program_variant variant; /* first, so that it converts back */
    backend solves;
    /* Separate from the solves' own, so that a rank that fails alone joins none of their sums. */
    MPI_Comm agreement;
    int ranks_here;
    int messages; /* standard error, which only rank 0 otherwise keeps */
} cluster;

static void attach(const program_variant *variant, const options *parsed, cf_context *context) {
    const cluster *self = (const cluster *)variant;
    if (!given(parsed, OPTION_THREADS)) {
        context->threads = 1;
    }
    /* Every rank gets the same budget, so that all refuse a job or none does. */
    context->memory_share = -largest(-cf_memory_of_system(context, self->ranks_here));
    context->communicator = &self->solves.communicator;
}

/* Most failures strike every rank at once. One that does not leaves the others waiting inside a
 * solve, where only an abort can reach them. */
static cf_status agree(const program_variant *variant, cf_status status, const char *message,
                       complaint *problem) {
    const cluster *self = (const cluster *)variant;
    const int own[2] = {status != CF_OK, self->solves.communicator.rank};
    int worst[2] = {0, 0};
    MPI_Request request = MPI_REQUEST_NULL;
    (void)MPI_Iallreduce(own, worst, 1, MPI_2INT, MPI_MAXLOC, self->agreement, &request);
    const double started = MPI_Wtime();
    for (int done = 0; MPI_Test(&request, &done, MPI_STATUS_IGNORE) == MPI_SUCCESS && !done;) {
        if (status != CF_OK && MPI_Wtime() - started > PATIENCE_SECONDS) {
            (void)dprintf(self->messages, "coagfrag: rank %d: %s\n", own[1], message);
            (void)MPI_Abort(MPI_COMM_WORLD, command_exit_status(status));
        }
        (void)usleep(200);
    }
    (void)MPI_Wait(&request, MPI_STATUS_IGNORE);
    int shared = (int)status;
    if (worst[0]) {
        (void)complain(problem, "%s", message);
        (void)MPI_Bcast(&shared, 1, MPI_INT, worst[1], self->agreement);
        (void)MPI_Bcast(problem->text, sizeof problem->text, MPI_CHAR, worst[1], self->agreement);
    }
    return (cf_status)shared;
}

/* PETSc's options have one dash, and an underscore in their name. */
static bool is_petsc_option(const char *word) {
    const size_t name = strspn(word + (word[0] == '-'), "abcdefghijklmnopqrstuvwxyz0123456789_");
    return word[0] == '-' && islower((unsigned char)word[1]) && word[1 + name] == '\0' &&
           (strchr(word, '_') != NULL || strcmp(word, "-info") == 0);
}

static const command *const SHARED_COMMANDS[] = {&TIMES_COMMAND,    &STATIONARY_COMMAND,
                                                 &PASSAGE_COMMAND,  &EVOLVE_COMMAND,
                                                 &SPECTRUM_COMMAND, NULL};

/* Whether a word that follows one of PETSc's options belongs to it. */
static bool is_petsc_value(const char *word) {
    for (const command *const *known = SHARED_COMMANDS; *known != NULL; known++) {
        if (strcmp(word, (*known)->name) == 0) {
            return false;
        }
    }
    return word[0] != '-' || isdigit((unsigned char)word[1]);
}

/* Moves PETSc's arguments into a list of their own, and takes out --assembled. */
static void split_arguments(int *count, char **arguments, int *petsc_count, char **petsc,
                            bool *assembled) {
    int kept = 1;
    petsc[0] = arguments[0];
    *petsc_count = 1;
    for (int at = 1; at < *count; at++) {
        if (is_petsc_option(arguments[at])) {
            petsc[(*petsc_count)++] = arguments[at];
            if (at + 1 < *count && is_petsc_value(arguments[at + 1])) {
                petsc[(*petsc_count)++] = arguments[++at];
            }
        } else if (strcmp(arguments[at], "--assembled") == 0) {
            *assembled = true;
        } else {
            arguments[kept++] = arguments[at];
        }
    }
    *count = kept;
    arguments[kept] = NULL;
}

static void form_communicator(cluster *self) {
    MPI_Comm node = MPI_COMM_NULL;
    char preconditioner[64] = PCSHELL;
    PetscBool own_preconditioner = PETSC_FALSE;
    PetscBool own_method = PETSC_FALSE;
    PetscBool own_limit = PETSC_FALSE;
    (void)MPI_Comm_rank(PETSC_COMM_WORLD, &self->solves.communicator.rank);
    (void)MPI_Comm_size(PETSC_COMM_WORLD, &self->solves.communicator.ranks);
    (void)MPI_Comm_dup(PETSC_COMM_WORLD, &self->agreement);
    (void)MPI_Comm_split_type(PETSC_COMM_WORLD, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &node);
    (void)MPI_Comm_size(node, &self->ranks_here);
    (void)MPI_Comm_free(&node);
    (void)PetscOptionsGetString(NULL, NULL, "-pc_type", preconditioner, sizeof preconditioner,
                                &own_preconditioner);
    (void)PetscOptionsHasName(NULL, NULL, "-ksp_type", &own_method);
    (void)PetscOptionsHasName(NULL, NULL, "-ksp_max_it", &own_limit);
    /* Any other preconditioner needs the entries. */
    self->solves.assembled |= strcmp(preconditioner, PCSHELL) != 0 &&
                              strcmp(preconditioner, PCNONE) != 0 &&
                              strcmp(preconditioner, PCJACOBI) != 0;
    self->solves.may_go_alone = !own_preconditioner && !own_method && !own_limit;
    self->variant.writes_files = self->solves.communicator.rank == 0;
    self->messages = dup(STDERR_FILENO);
    if (self->solves.communicator.rank != 0) {
        const int nowhere = open("/dev/null", O_WRONLY | O_CLOEXEC);
        (void)dup2(nowhere, STDOUT_FILENO);
        (void)dup2(nowhere, STDERR_FILENO);
        (void)close(nowhere);
    }
}

int main(int count, char **arguments) {
    cluster self = {
        .variant = {"coagfrag-mpi", SHARED_COMMANDS,
                    "Start it with mpiexec. It uses one thread a rank unless --threads is given, "
                    "and --max-memory is for each rank. --assembled stores the matrix of times or "
                    "stationary. PETSc's options, such as -ksp_type, -pc_type and -log_view, pass "
                    "through.",
                    .attach = attach, .agree = agree},
        .solves = {{.sum = sum, .largest = largest, .localise = assembled_localise},
                   .share_operator = shell_share,
                   .solve_pcg = shell_solve},
    };
    int petsc_count = 0;
    char **petsc_list = calloc((size_t)count + 1, sizeof *petsc_list);
    char **petsc = petsc_list;
    if (petsc == NULL) {
        return CF_ERROR_SYSTEM;
    }
    split_arguments(&count, arguments, &petsc_count, petsc, &self.solves.assembled);
    int status = CF_ERROR_SYSTEM;
    if (PetscInitialize(&petsc_count, &petsc, NULL, NULL) == 0) {
        (void)PetscPushErrorHandler(PetscReturnErrorHandler, NULL);
        form_communicator(&self);
        status = command_main(&self.variant, count, arguments);
        (void)MPI_Comm_free(&self.agreement);
        status = PetscFinalize() == 0 ? status : CF_ERROR_SYSTEM;
    }
    free(petsc_list);
    return status;
}
