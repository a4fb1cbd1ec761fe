/* Which states of a stored chain lead to which. */
#ifndef MARKOV_CLASSES_H
#define MARKOV_CLASSES_H

#include "markov/sparse.h"

/* A closed class is a strong component that the chain never leaves. `class_of` numbers those from
 * 0, and is SPARSE_NONE for every other state. `component`, unless NULL, gets for each state one
 * member that stands for its strong component. */
cf_status cf_strong_components(cf_context *context, const sparse_chain *chain, uint32_t *component,
                               uint32_t *class_of, uint32_t *count);

/* Marks every state that a marked one leads to. On a transpose: every state that leads to one. */
cf_status cf_mark_reachable(cf_context *context, const sparse_chain *chain, bool *marked);

#endif
