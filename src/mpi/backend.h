/* The distributed solves behind analysis/backend.h. */
#ifndef MPI_BACKEND_H
#define MPI_BACKEND_H

#include "analysis/backend.h"

cf_status spread_spell(const analysis *job, const spell_source *source, spell *side);
cf_status spread_law(const analysis *job, const law_request *request, configuration_law *law);

#endif
