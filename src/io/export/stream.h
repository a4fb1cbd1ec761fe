/* Turns a chain's rows into the pieces of its files, in batches that threads share. */
#ifndef IO_EXPORT_STREAM_H
#define IO_EXPORT_STREAM_H

#include "io/export/export.h"
#include "io/export/folder.h"

cf_status cf_export_text_create(arena *owner, const export_plan *plan, export_text **text);

/* The bytes of all the files, from batches spread over the chain. */
cf_status cf_export_estimate(cf_context *context, const export_text *text, double *bytes);

/* Counts the entries, and writes the wanted files into the folder. */
cf_status cf_export_stream(export_text *text, staged_folder *folder);

/* The same two for the other subjects, in passage.c and sbml.c. */
double cf_passage_export_bytes(const export_plan *plan);
cf_status cf_passage_export_stream(export_text *text, staged_folder *folder);
double cf_sbml_bytes(const export_plan *plan);
cf_status cf_sbml_stream(const export_text *text, staged_folder *folder);

#endif
